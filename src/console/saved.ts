// Web storage. A browser may deny access to it or find it full, and then the value is simply not remembered.
type StorageArea = "localStorage" | "sessionStorage";

export function recall(area: StorageArea, name: string): string | null {
  try {
    return window[area].getItem(`tidemark.${name}`);
  } catch {
    return null;
  }
}

export function save(area: StorageArea, name: string, value: string | null): void {
  try {
    if (value === null) window[area].removeItem(`tidemark.${name}`);
    else window[area].setItem(`tidemark.${name}`, value);
  } catch {}
}
