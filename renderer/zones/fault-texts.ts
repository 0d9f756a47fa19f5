import { type Fault, topicKeyIn } from '../../engine/api/contract';

/** Each fault's name, and what to do about it. Some are faults only downstream, where the ledger cannot see them. */
const FAULT_TEXTS: Readonly<Record<Fault, readonly [label: string, fix: string]>> = {
  late: ['Late rows', 'A hop with a watermark keeps them aside as late. Lengthen its delay to take them in.'],
  outOfOrder: ['Out of order', 'Group by event time, with a watermark delay longer than the disorder.'],
  duplicates: ['Duplicate rows', 'They are loaded twice, unless a hop drops duplicates by a key.'],
  newColumn: [
    'New column',
    "The zone's schemaEvolutionMode decides. By default it is added, and the hop needs mergeSchema.",
  ],
  changedType: ['Changed type', 'Set rescuedDataColumn to keep such values, as a zone without a schema does.'],
  malformedRow: [
    'Malformed row',
    'Land the row again, corrected. The mode option says whether it is loaded, rejected or fatal.',
  ],
  corruptFile: ['Corrupt file', 'Set it aside, or mend it and retry.'],
  emptyFile: ['Empty file', 'Nothing is lost: it is read again if it gets rows.'],
  halfWritten: [
    'Half-written file',
    'Have the writer use a name that starts with a dot, and rename the file when it is whole.',
  ],
  resent: [
    'Re-sent file',
    'A new name is a new file, so its rows are loaded again. Drop duplicates by a key downstream.',
  ],
};
const AS_TEXT = 'from_json gives NULLs for it. Keep the value as text beside its fields, and nothing is lost.';
/** In a topic, a file's lines are messages. */
export const TOPIC_FAULT_TEXTS: typeof FAULT_TEXTS = {
  ...FAULT_TEXTS,
  newColumn: ['New field', 'from_json passes over it, until you add it to the schema.'],
  changedType: ['Changed type', 'from_json gives NULL for that field.'],
  malformedRow: ['Malformed JSON', AS_TEXT],
  corruptFile: ['Corrupt values', AS_TEXT],
  emptyFile: ['Tombstone', 'A key without a value. Filter on value IS NOT NULL, or take it for a delete.'],
  halfWritten: ['Stalled producer', 'Nothing is lost: the other half is read when it comes.'],
  resent: ['Re-sent messages', 'They have new offsets, so they are read again. Drop duplicates by a key.'],
};

export function faultTextsOf(zone: string): typeof FAULT_TEXTS {
  return topicKeyIn(zone) ? TOPIC_FAULT_TEXTS : FAULT_TEXTS;
}
