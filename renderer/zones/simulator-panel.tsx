import { FilePlus2, Layers, Play, Square } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import {
  FAULTS,
  type Fault,
  MAX_FILES_PER_SECOND,
  MAX_ROWS_A_FILE,
  MAX_SPEED,
  type PlayRequest,
  type SimulatorSettings,
  type SimulatorState,
  topicKeyIn,
} from '../../engine/api/contract';
import { call } from '../api/engine';
import { Button } from '../ui/button';
import { Checkbox, SelectField, TextField } from '../ui/fields';
import { formatCount } from '../ui/format';
import { Scroll, Section } from '../ui/layout';
import { ErrorCard, ErrorPane } from '../ui/states';
import { TOPIC_FAULT_TEXTS, faultTextsOf } from './fault-texts';
import { landGenerated } from './land';
import { mayMakeUpRows } from './made-up-rows';
import { Sent } from './sent-list';
import { type Simulation, useSimulation } from './simulator-settings';
import { typedNumber } from './typed-number';

const BURST = { numFiles: 10, filesPerSecond: 100 };

const ALL_FAULTS = Object.keys(FAULTS) as Fault[];

/** What each number field takes. */
const NUMBERS = {
  numRows: { label: 'Rows a file', inTopic: 'Messages a send', most: MAX_ROWS_A_FILE },
  filesPerSecond: { label: 'Files a second', inTopic: 'Sends a second', most: MAX_FILES_PER_SECOND },
  speed: { label: 'Event clock speed', inTopic: 'Event clock speed', most: MAX_SPEED },
} as const;

type NumberKey = keyof typeof NUMBERS;

/** The value of what was typed, or else what is wrong with it. */
function readNumber(key: NumberKey, text: string): { value: number | null } | { problem: string } {
  if (key === 'speed' && text.trim() === '') return { value: null };
  const value = typedNumber(text);
  if (key === 'numRows' && !Number.isInteger(value)) return { problem: 'Write a whole number' };
  if (value === undefined) return { problem: 'Write a number above 0' };
  return value > NUMBERS[key].most ? { problem: `Write at most ${formatCount(NUMBERS[key].most)}` } : { value };
}

interface ControlsProps {
  readonly zone: string;
  readonly state: SimulatorState;
  readonly settings: SimulatorSettings;
  readonly simulation: Simulation;
}

function Controls({ zone, state, settings, simulation: { change, act } }: ControlsProps): ReactNode {
  const { generators, isPlaying, error } = state;
  const isTopic = topicKeyIn(zone) !== undefined;
  // A field shows what was typed while it has the focus, or while that is no number.
  const [typed, setTyped] = useState<Partial<Record<NumberKey, string>>>({});
  const problemOf = (key: NumberKey): string | undefined => {
    const read = typed[key] === undefined ? undefined : readNumber(key, typed[key]);
    return read && 'problem' in read ? read.problem : undefined;
  };
  const type = (key: NumberKey, text: string): void => {
    setTyped({ ...typed, [key]: text });
    const read = readNumber(key, text);
    if ('value' in read) change({ [key]: read.value });
  };
  const canLand = !problemOf('numRows');
  const canPlay = canLand && !problemOf('filesPerSecond') && !problemOf('speed');
  const { faults, numRows, filesPerSecond } = settings;
  const content = { faults, numRows, generator: settings.generator ?? undefined };
  const play = async (request: PlayRequest, numFiles?: number): Promise<void> => {
    if (await mayMakeUpRows(zone)) await call('startPlaying', { zone, request, numFiles });
  };
  const switchFault = (fault: Fault, isOn: boolean): void =>
    change({ faults: isOn ? [...faults, fault] : faults.filter((other) => other !== fault) });
  return (
    <>
      <div className="section">
        <div className="row">
          <Button icon={FilePlus2} disabled={!canLand} onClick={() => landGenerated(zone, content)}>
            {isTopic ? 'Send once' : 'Land one'}
          </Button>
          <Button
            icon={Layers}
            hint={isTopic ? `Send ${BURST.numFiles} times at once` : `Land ${BURST.numFiles} files at once`}
            disabled={isPlaying || !canLand}
            onClick={() => act(play({ ...content, filesPerSecond: BURST.filesPerSecond }, BURST.numFiles))}
          >
            Burst
          </Button>
          <Button
            icon={isPlaying ? Square : Play}
            disabled={!isPlaying && !canPlay}
            onClick={() =>
              act(
                isPlaying
                  ? call('stopPlaying', { zone })
                  : play({ ...content, filesPerSecond, speed: settings.speed ?? undefined }),
              )
            }
          >
            {isPlaying ? 'Stop' : 'Play'}
          </Button>
        </div>
        {error && <ErrorCard error={error} />}
        <div className="two-columns">
          <SelectField
            label="Data"
            value={settings.generator ?? ''}
            choices={[
              ['', `Like this ${isTopic ? 'topic' : 'zone'}`],
              ...generators.map((name) => [name, name] as const),
            ]}
            onChange={(generator) => change({ generator: generator || null })}
          />
          {(Object.keys(NUMBERS) as NumberKey[]).map((key) => (
            <TextField
              key={key}
              label={NUMBERS[key][isTopic ? 'inTopic' : 'label']}
              placeholder={key === 'speed' ? 'Its own pace' : undefined}
              value={typed[key] ?? String(settings[key] ?? '')}
              problem={problemOf(key)}
              onChange={(text) => type(key, text)}
              onBlur={() => problemOf(key) ?? setTyped({ ...typed, [key]: undefined })}
            />
          ))}
        </div>
      </div>
      <Section title="Faults">
        <div className="two-columns">
          {ALL_FAULTS.map((fault) => (
            <span key={fault} title={isTopic ? TOPIC_FAULT_TEXTS[fault][1] : FAULTS[fault]}>
              <Checkbox
                label={faultTextsOf(zone)[fault][0]}
                value={faults.includes(fault)}
                onChange={(isOn) => switchFault(fault, isOn)}
              />
            </span>
          ))}
        </div>
      </Section>
    </>
  );
}

export function SimulatorPanel({ zone }: { zone: string }): ReactNode {
  const simulation = useSimulation(zone);
  const { data: state, settings, error } = simulation;
  return (
    <aside className="pane" aria-label="Simulator">
      <div className="bar">
        <h2 className="grow">Simulator</h2>
        {state?.isPlaying && <span className="pill good">Playing</span>}
      </div>
      <Scroll label="Simulator settings">
        {error && <ErrorPane error={error} />}
        {state && settings && (
          <>
            <Controls zone={zone} state={state} settings={settings} simulation={simulation} />
            <Sent zone={zone} sent={state.sent} totals={state.totals} />
          </>
        )}
      </Scroll>
    </aside>
  );
}
