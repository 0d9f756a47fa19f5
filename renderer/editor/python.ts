import { closeBrackets, closeBracketsKeymap } from '@codemirror/autocomplete';
import { indentLess, indentMore } from '@codemirror/commands';
import { pythonLanguage } from '@codemirror/lang-python';
import { bracketMatching, indentOnInput, indentUnit, syntaxHighlighting } from '@codemirror/language';
import type { Extension } from '@codemirror/state';
import { keymap } from '@codemirror/view';
import { codeColours } from './dialect';

/** Tab indents. Escape and then Tab leaves the editor, as everywhere in CodeMirror. */
export const PYTHON_HELP: Extension = [
  pythonLanguage,
  syntaxHighlighting(codeColours),
  indentUnit.of('    '),
  indentOnInput(),
  bracketMatching(),
  closeBrackets(),
  keymap.of([{ key: 'Tab', run: indentMore, shift: indentLess }, ...closeBracketsKeymap]),
];
