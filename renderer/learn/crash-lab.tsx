import { Eraser, RotateCw, Zap, ZapOff } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { type BatchReport, PHASES, type Phase, type StreamNode } from '../../engine/api/contract';
import { call } from '../api/engine';
import { askRefresh } from '../monitor/control';
import { isActive } from '../state/workspace';
import { Button } from '../ui/button';
import { SelectField } from '../ui/fields';
import { Scroll, Section } from '../ui/layout';
import { ErrorPane } from '../ui/states';
import { attempt } from '../ui/toasts';
import { controlHop } from './debugger';
import { LandUpstream } from './land-upstream';
import { FilesOnDisk, useBatchReport } from './phases';
import { Verify } from './verify';

function CrashControls({ hop }: { hop: StreamNode }): ReactNode {
  const { name: stream, status } = hop;
  const [picked, pick] = useState<Phase>();
  const after = status.crashAfter ?? picked ?? (status.isStepping ? status.held?.phase : undefined) ?? 'commitTable';
  const crash = async (): Promise<void> => {
    // The crash ends the pause, and the field would then name another phase than the one that it came after.
    pick(after);
    await call('crashStream', { stream, after });
    if (status.held?.phase !== after) controlHop(hop, 'resume');
  };
  return (
    <>
      <div className="row wrap inline-fields">
        <SelectField
          label="Crash after"
          value={after}
          choices={PHASES.map((phase) => [phase, phase])}
          onChange={pick}
        />
        {status.crashAfter ? (
          <Button icon={ZapOff} onClick={() => attempt(call('crashStream', { stream }))}>
            Call it off
          </Button>
        ) : (
          <Button icon={Zap} tone="danger" onClick={() => attempt(crash())}>
            Crash
          </Button>
        )}
      </div>
      {status.crashAfter && (
        <>
          <p className="note">The hop will crash in its next batch.</p>
          <LandUpstream hop={hop} />
        </>
      )}
    </>
  );
}

function OnDisk({ batch }: { batch: BatchReport }): ReactNode {
  const missing = batch.phases.filter(({ state }) => state === 'todo').map(({ phase }) => phase);
  return (
    <Section title={`Batch ${batch.batchId} on disk`}>
      {missing.length > 0 && <p className="note">Not reached: {missing.join(', ')}.</p>}
      <FilesOnDisk files={batch.phases.flatMap(({ files }) => files)} />
    </Section>
  );
}

export function CrashLab({ hop }: { hop: StreamNode }): ReactNode {
  const { data, error } = useBatchReport(hop);
  const batch = data?.batch;
  const isDown = !isActive(hop);
  return (
    <div className="side-by-side">
      <Scroll label="Crash and recovery">
        <Section title="Break it">
          <CrashControls hop={hop} />
          <Button icon={Eraser} className="land-upstream" onClick={() => attempt(askRefresh(hop.name, 'reset'))}>
            Delete the checkpoint…
          </Button>
        </Section>
        {(batch?.recovery ?? isDown) && (
          <Section title="Recovery">
            <p role="status">
              {isDown
                ? (batch?.nextStart ?? 'There is no checkpoint, so a start reads all of the input.')
                : batch?.recovery?.summary}
            </p>
            {isDown && (
              <Button
                icon={RotateCw}
                tone="primary"
                className="land-upstream"
                onClick={() => controlHop(hop, 'resume')}
              >
                Restart
              </Button>
            )}
            {hop.status.state === 'finished' && batch?.recovery && <p className="note">{batch.recovery.summary}</p>}
          </Section>
        )}
        {error && <ErrorPane error={error} />}
        {batch && <OnDisk batch={batch} />}
      </Scroll>
      <Verify />
    </div>
  );
}
