import { type ReactNode, useState } from 'react';
import type { LandingClash } from '../../engine/api/contract';
import { FormDialog, showDialog } from '../ui/dialogs';
import { Checkbox } from '../ui/fields';

export interface ClashAnswer {
  readonly choice: LandingClash['choices'][number]['choice'];
  readonly isForAll: boolean;
}

interface Question {
  readonly name: string;
  readonly clash: LandingClash;
  readonly hasMore: boolean;
}

const LABELS = { skip: 'Skip it', keepBoth: 'Keep both', replace: 'Replace the old file' } as const;

function ClashDialog({ name, clash, hasMore, onClose }: Question & { onClose(answer?: ClashAnswer): void }): ReactNode {
  const { sameName, sameContentAs, choices } = clash;
  const [answer, setAnswer] = useState<ClashAnswer>({
    choice: sameContentAs === undefined ? 'keepBoth' : 'skip',
    isForAll: false,
  });
  return (
    <FormDialog
      title={sameName ? `The zone already has ${name}` : `The zone already has what ${name} holds`}
      text={
        sameContentAs === undefined
          ? 'The new file has other content.'
          : `It has the very same content as ${sameContentAs}.`
      }
      action="Continue"
      onSubmit={() => onClose(answer)}
      onClose={onClose}
    >
      <div className="stack" role="radiogroup" aria-label="What to do">
        {choices.map(({ choice, effect }) => (
          <label key={choice} className="choice">
            <input
              type="radio"
              name="choice"
              checked={choice === answer.choice}
              onChange={() => setAnswer({ ...answer, choice })}
            />
            <span>
              <strong>{LABELS[choice]}</strong> <span className="note">{effect}</span>
            </span>
          </label>
        ))}
      </div>
      {hasMore && (
        <Checkbox
          label="Do the same for the other files that clash"
          value={answer.isForAll}
          onChange={(isForAll) => setAnswer({ ...answer, isForAll })}
        />
      )}
    </FormDialog>
  );
}

/** Undefined when the user cancels. */
export function askAboutClash(question: Question): Promise<ClashAnswer | undefined> {
  return showDialog<ClashAnswer>((close) => <ClashDialog {...question} onClose={close} />);
}
