// Slow motion holds each real batch after each of its phases, and the canvas says where it stands.
import { Check, Turtle } from 'lucide-react';
import type { ReactNode } from 'react';
import { PHASES, type Phase } from '../../engine/api/contract';
import { call } from '../api/engine';
import { useNavigation } from '../state/navigation';
import { useEngine } from '../state/workspace';
import { Button } from '../ui/button';
import { classes } from '../ui/format';
import { Menu } from '../ui/menu';
import { attempt } from '../ui/toasts';

export const USUAL_HOLD_MS = 2000;
const HOLDS_MS = [0, 1000, USUAL_HOLD_MS, 5000, 15_000];

export async function setSlowMotion(holdMs: number): Promise<void> {
  await call('setSlowMotion', { holdMs });
}

export function SlowMotionMenu(): ReactNode {
  const holdMs = useEngine(({ view }) => view?.slowMotionMs ?? 0);
  const items = HOLDS_MS.map((ms) => ({
    label: ms === 0 ? 'Full speed' : `Hold each phase for ${ms / 1000} s`,
    icon: ms === holdMs ? Check : undefined,
    run: () => attempt(setSlowMotion(ms)),
  }));
  return (
    <Menu groups={[items]}>
      <Button
        tone="quiet"
        icon={Turtle}
        className={classes(holdMs > 0 ? 'is-on' : 'icon-only')}
        aria-label="Slow motion"
        hint="Slow motion: hold each batch at each of its phases"
        keys="M"
      >
        {holdMs > 0 && `${holdMs / 1000} s`}
      </Button>
    </Menu>
  );
}

function told(phase: Phase, batchId: number, table: string): string {
  return {
    discover: 'It has found new input. Nothing is written yet.',
    plan: `offsets/${batchId} now pins that input, so a rerun would read just the same.`,
    compute: 'The query has run. Its rows are in files that no reader sees yet.',
    commitTable: `One commit has made the rows visible in ${table}.`,
    commitBatch: `commits/${batchId} marks the batch as done.`,
  }[phase];
}

export function PhasePips({ phase }: { phase: Phase }): ReactNode {
  const reached = PHASES.indexOf(phase);
  return (
    <span className="pips" role="img" aria-label={`Phase ${reached + 1} of ${PHASES.length}, ${phase}`}>
      {PHASES.map((name, index) => (
        <i key={name} className={classes(index <= reached && 'reached')} />
      ))}
    </span>
  );
}

/** Tells of the selected hop's held batch, or else of the one that is furthest on. */
export function BatchCaption(): ReactNode {
  const selection = useNavigation((navigation) => navigation.selection);
  const hop = useEngine(({ view }) => {
    const held = view?.streams.filter(({ status }) => status.held) ?? [];
    return held.find(({ id }) => id === selection) ?? held.at(-1);
  });
  const table = useEngine(({ view }) => view?.edges.find(({ from }) => from === hop?.id)?.to.slice('table:'.length));
  const held = hop?.status.held;
  if (!hop || !held) return null;
  return (
    <div className="floating batch-caption" role="status" aria-label="Held batch">
      <div className="row">
        <strong className="clip">
          {hop.name}, batch {held.batchId}
        </strong>
        <ol className="row">
          {PHASES.map((phase) => (
            <li
              key={phase}
              className={classes('pill', phase === held.phase && 'accent')}
              aria-current={phase === held.phase}
            >
              {phase}
            </li>
          ))}
        </ol>
      </div>
      <p>{told(held.phase, held.batchId, table ?? 'the table')}</p>
    </div>
  );
}
