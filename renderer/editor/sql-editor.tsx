import './editor.css';
import {
  acceptCompletion,
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  closeCompletion,
  ifNotIn,
} from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { bracketMatching, syntaxHighlighting } from '@codemirror/language';
import { type Diagnostic, setDiagnostics } from '@codemirror/lint';
import type { Extension } from '@codemirror/state';
import { EditorView, hoverTooltip, keymap, placeholder as placeholderText, tooltips } from '@codemirror/view';
import { type ReactNode, useEffect, useEffectEvent, useRef } from 'react';
import type { ErrorData } from '../../engine/api/contract';
import { completeSql, helpElement, knownFunctions } from './completion';
import { sparkSql, codeColours } from './dialect';
import { PYTHON_HELP } from './python';

function diagnosticsOf(error: ErrorData | undefined, length: number): Diagnostic[] {
  if (error?.place?.start === undefined || length === 0) return [];
  const { message, place, quickFix } = error;
  // A fault at the very end is marked on the last character.
  const from = Math.min(error.place.start, length - 1);
  const to = Math.min(Math.max(place.end ?? from, from + 1), length);
  const actions = quickFix && [
    {
      name: quickFix.label,
      apply: (view: EditorView) =>
        view.dispatch({
          changes: quickFix.edits.map(({ start, end, text }) => ({ from: start, to: end, insert: text })),
        }),
    },
  ];
  return [{ from, to, severity: 'error', message, actions }];
}

const functionHover = hoverTooltip(async ({ state }, position) => {
  const word = state.wordAt(position);
  if (!word || state.sliceDoc(word.to, word.to + 1) !== '(') return null;
  const typed = state.sliceDoc(word.from, word.to).toLowerCase();
  const declared = (await knownFunctions()).find(({ name }) => name === typed);
  return declared
    ? { pos: word.from, end: word.to, above: true, create: () => ({ dom: helpElement(declared) }) }
    : null;
});

const SQL_HELP: Extension = [
  sparkSql.extension,
  syntaxHighlighting(codeColours),
  bracketMatching(),
  closeBrackets(),
  autocompletion({ override: [ifNotIn(['String', 'LineComment', 'BlockComment'], completeSql)] }),
  keymap.of([{ key: 'Tab', run: acceptCompletion }, ...closeBracketsKeymap]),
  functionHover,
];

/** For a holder that takes a key from the editor: the list, open or on its way, would cover what the key brings up. */
export function dismissCompletion(host: HTMLElement): void {
  const view = EditorView.findFromDOM(host);
  if (view) closeCompletion(view);
}

interface SqlEditorProps {
  readonly label: string;
  readonly value: string;
  readonly placeholder?: string;
  /** Underlined at its place in `value`. */
  readonly error?: ErrorData;
  /** SQL by default. Any other than Python has no colours and no completion. */
  readonly language?: string;
  /** Takes the focus whenever this turns true. */
  readonly wantsFocus?: boolean;
  onChange(value: string): void;
}

/** Keys such as Mod+Enter belong to whatever holds the editor: it takes them in the capture phase. */
export function SqlEditor({
  label,
  value,
  placeholder = '',
  error,
  language = 'sql',
  wantsFocus,
  onChange,
}: SqlEditorProps): ReactNode {
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(undefined);
  const hadFocus = useRef(false);
  const currentValue = useEffectEvent(() => value);
  const report = useEffectEvent((text: string) => text !== value && onChange(text));

  useEffect(() => {
    const view = new EditorView({
      parent: host.current ?? undefined,
      doc: currentValue(),
      extensions: [
        language === 'sql' ? SQL_HELP : language === 'python' ? PYTHON_HELP : [],
        history(),
        keymap.of([...defaultKeymap, ...historyKeymap]),
        placeholderText(placeholder),
        tooltips({ parent: document.getElementById('editor-tooltips') ?? undefined }),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ 'aria-label': label, tabindex: '0' }),
        EditorView.updateListener.of(({ docChanged, state }) => docChanged && report(state.doc.toString())),
      ],
    });
    editor.current = view;
    // A cell that changes its language keeps the focus.
    if (hadFocus.current) {
      view.dispatch({ selection: { anchor: view.state.doc.length } });
      view.focus();
    }
    return () => {
      hadFocus.current = view.hasFocus;
      view.destroy();
    };
  }, [label, placeholder, language]);

  useEffect(() => {
    const view = editor.current;
    if (view && view.state.doc.toString() !== value) {
      view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: value } });
    }
  }, [value]);

  useEffect(() => {
    const view = editor.current;
    view?.dispatch(setDiagnostics(view.state, diagnosticsOf(error, view.state.doc.length)));
  }, [error]);

  useEffect(() => {
    if (wantsFocus) editor.current?.focus();
  }, [wantsFocus]);

  return <div ref={host} className="editor" />;
}
