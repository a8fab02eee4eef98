// CodeMirror, set up for Tidemark's SQL. Tab takes a completion, and otherwise leaves the editor as it does any field.
import {
  acceptCompletion,
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  closeCompletion,
  moveCompletionSelection,
  selectedCompletionIndex,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { SQLDialect } from "@codemirror/lang-sql";
import { bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { type Diagnostic, setDiagnostics } from "@codemirror/lint";
import { EditorView, keymap, lineNumbers, placeholder } from "@codemirror/view";
import { classHighlighter, highlightCode } from "@lezer/highlight";
import type { RefObject, VNode } from "preact";
import { useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { complete, loadFunctions } from "./completion.ts";
import { type Fault, syntaxFault } from "./script.ts";
import { KEYWORDS, TYPES } from "./words.ts";

/** Syntax errors are shown only after this pause, since a statement that is being typed is nearly always invalid. */
const TYPING_PAUSE_MS = 900;

const { language } = SQLDialect.define({
  keywords: KEYWORDS.join(" ").toLowerCase(),
  types: TYPES.join(" ").toLowerCase(),
  identifierQuotes: '`"',
});

interface EditorProps {
  readonly label: string;
  readonly value: string;
  readonly hint?: string;
  /** What the service said of this text. */
  readonly fault?: Fault | null;
  readonly viewRef?: RefObject<EditorView | null>;
  onChange(value: string): void;
  /** Ctrl+Enter, or with Shift too. */
  onSubmit(shifted: boolean): void;
}

export function Editor(props: EditorProps): VNode {
  const parent = useRef<HTMLDivElement>(null);
  const own = useRef<EditorView | null>(null);
  const view = props.viewRef ?? own;
  const latest = useRef(props);
  latest.current = props;

  useLayoutEffect(() => {
    void loadFunctions();
    const made = new EditorView({
      parent: parent.current ?? undefined,
      doc: props.value,
      extensions: extensions(() => latest.current),
    });
    view.current = made;
    return () => made.destroy();
  }, []);

  useLayoutEffect(() => {
    const doc = view.current?.state.doc;
    if (doc && doc.toString() !== props.value) {
      view.current?.dispatch({ changes: { from: 0, to: doc.length, insert: props.value } });
    }
  }, [props.value]);

  useLayoutEffect(() => {
    const underline = (fault?: Fault | null): void => {
      const state = view.current?.state;
      if (state) view.current?.dispatch(setDiagnostics(state, diagnostics(fault, state.doc.length)));
    };
    underline(props.fault);
    if (props.fault) return;
    const timer = setTimeout(() => underline(syntaxFault(props.value)), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [props.fault, props.value]);

  return <div class="editor" ref={parent} />;
}

function extensions(props: () => EditorProps) {
  const submit =
    (shifted: boolean) =>
    (view: EditorView): boolean => {
      closeCompletion(view);
      props().onSubmit(shifted);
      return true;
    };
  return [
    EditorView.cspNonce.of(document.querySelector<HTMLElement>("[nonce]")?.nonce ?? ""),
    EditorView.contentAttributes.of({ "aria-label": props().label }),
    EditorView.updateListener.of(({ docChanged, state }) => {
      if (docChanged && state.doc.toString() !== props().value) props().onChange(state.doc.toString());
    }),
    EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
    EditorView.lineWrapping,
    placeholder(props().hint ?? ""),
    lineNumbers(),
    history(),
    language,
    syntaxHighlighting(classHighlighter),
    bracketMatching(),
    closeBrackets(),
    autocompletion({ override: [complete], icons: false, selectOnOpen: false }),
    keymap.of([
      { key: "Mod-Enter", run: submit(false), shift: submit(true) },
      { key: "Tab", run: takeCompletion },
      ...closeBracketsKeymap,
      ...defaultKeymap,
      ...historyKeymap,
    ]),
  ];
}

/** No completion is selected at first, so that Enter after an alias starts a line. Tab takes the best one. */
function takeCompletion(view: EditorView): boolean {
  if (selectedCompletionIndex(view.state) === null) moveCompletionSelection(true)(view);
  return acceptCompletion(view);
}

/**
 * Replaces the selection with typed text. Chromium would give the new text the old text's colour in a style attribute,
 * which the Content Security Policy forbids.
 */
function typeOverSelection({ inputType, data }: InputEvent, view: EditorView): boolean {
  const { state } = view;
  const { from, to } = state.selection.main;
  if (inputType !== "insertText" || data === null || from === to) return false;
  const typed = () => state.update(state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true });
  const isHandled = state.facet(EditorView.inputHandler).some((handle) => handle(view, from, to, data, typed));
  if (!isHandled) view.dispatch(typed());
  return true;
}

function diagnostics(fault: Fault | null | undefined, length: number): Diagnostic[] {
  return fault && fault.to <= length ? [{ ...fault, severity: "error" }] : [];
}

/** SQL to read, coloured as in the editor. */
export function Sql({ text }: { readonly text: string }): VNode {
  const parts = useMemo(() => {
    const made: (VNode | string)[] = [];
    const put = (code: string, classes: string): number => made.push(<span class={classes}>{code}</span>);
    highlightCode(text, language.parser.parse(text), classHighlighter, put, () => made.push("\n"));
    return made;
  }, [text]);
  return <pre class="code">{parts}</pre>;
}
