/** The table's own state spaces. Their numbers are part of the stored form. */
export const SPACES = { receipts: 8, receiptsByTime: 9, copies: 10 } as const;
