import { Bug, Database, Pause, Play, Rows3, StepForward } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import {
  type BatchReport,
  type CallInput,
  PHASES,
  SAMPLED_ROWS,
  type StateStoreInfo,
  type StreamNode,
} from '../../engine/api/contract';
import { call } from '../api/engine';
import { useCall } from '../api/use-load';
import { QueryView } from '../grid/query-view';
import { ResultView } from '../grid/result-view';
import { sqlString, storeArguments } from '../monitor/figures';
import { isActive } from '../state/workspace';
import { Button } from '../ui/button';
import { Segments } from '../ui/fields';
import { Scroll, Section } from '../ui/layout';
import { Await, Empty } from '../ui/states';
import { attempt } from '../ui/toasts';
import { LandUpstream } from './land-upstream';
import { FilesOnDisk, PhaseStrip, useBatchReport, useChosenPhase } from './phases';

/** A hop that is not running is started, so that there is something to pause or resume. */
export function controlHop(hop: StreamNode, action: CallInput<'controlStream'>['action']): void {
  const control = async (): Promise<void> => {
    await call('controlStream', { stream: hop.name, action });
    if (!isActive(hop)) await call('startStreams', { names: [hop.name] });
  };
  attempt(control());
}

export function DebuggerControls({ hop }: { hop: StreamNode }): ReactNode {
  const { isStepping, held } = hop.status;
  return (
    <>
      {isStepping ? (
        <Button icon={Play} onClick={() => controlHop(hop, 'resume')}>
          Resume
        </Button>
      ) : (
        <Button icon={Pause} tone="primary" onClick={() => controlHop(hop, 'pause')}>
          {isActive(hop) ? 'Pause' : 'Start paused'}
        </Button>
      )}
      <Button
        icon={StepForward}
        tone={isStepping ? 'primary' : 'plain'}
        hint="Run the next phase"
        keys="."
        disabled={!isStepping || (isActive(hop) && !held)}
        onClick={() => controlHop(hop, 'step')}
      >
        Step
      </Button>
    </>
  );
}

function Caption({ children }: { children: string }): ReactNode {
  return <span className="eyebrow clip">{children}</span>;
}

function BatchRows({
  stream,
  source,
  label,
  batchId,
}: {
  stream: string;
  source?: number;
  label: string;
  batchId: number;
}): ReactNode {
  const loaded = useCall('batchRows', { stream, source }, { revision: batchId });
  return (
    <div className="pane" role="group" aria-label={label}>
      <Await loaded={loaded} text="Reading the rows…">
        {({ result }) => (
          <ResultView name={label} result={result} sampleSize={SAMPLED_ROWS} lead={<Caption>{label}</Caption>} />
        )}
      </Await>
    </div>
  );
}

function StateAfter({
  stream,
  store,
  batchId,
  label,
}: {
  stream: string;
  store: StateStoreInfo;
  batchId?: number;
  label: string;
}): ReactNode {
  const sql = `SELECT * FROM stream_state(${sqlString(stream)}, ${storeArguments(store)}, batchId => ${batchId})`;
  return (
    <div className="pane" role="group" aria-label={label}>
      {batchId === undefined ? (
        <Empty icon={Database} title={label} text="It is known once the batch is computed." />
      ) : batchId < 0 ? (
        <Empty icon={Database} title={label} text="The first batch starts with no state." />
      ) : (
        <QueryView key={sql} name={label} sql={sql} revision={batchId} lead={<Caption>{label}</Caption>} />
      )}
    </div>
  );
}

function BatchData({
  stream,
  batch,
  stores,
}: {
  stream: string;
  batch: BatchReport;
  stores: readonly StateStoreInfo[];
}): ReactNode {
  const { batchId, inputs, hasRows, counts } = batch;
  const rowChoices = inputs.length > 1 ? inputs.map(({ name }) => `Rows of ${name}`) : ['Rows in and out'];
  const labels = [...rowChoices, ...stores.map(({ label }) => `State: ${label.toLowerCase()}`)];
  const [picked, pick] = useState('0');
  const store = stores[Number(picked) - rowChoices.length];
  return (
    <div className="pane batch-data">
      {labels.length > 1 && (
        <div className="bar thin batch-choices">
          <Segments
            label="Rows or state"
            value={picked}
            choices={labels.map((label, index) => [String(index), label])}
            onChange={pick}
          />
        </div>
      )}
      {store ? (
        <>
          <StateAfter stream={stream} store={store} batchId={batchId - 1} label="State before" />
          <StateAfter stream={stream} store={store} batchId={counts && batchId} label="State after" />
        </>
      ) : hasRows ? (
        <>
          {inputs.length > 0 && <BatchRows stream={stream} source={Number(picked)} label="Rows in" batchId={batchId} />}
          <BatchRows stream={stream} label="Rows out" batchId={batchId} />
        </>
      ) : (
        <Empty
          icon={Rows3}
          title={counts ? 'Its rows were not kept' : 'No row has been read yet'}
          text={
            counts
              ? 'Pause the hop to see the rows of its next batch.'
              : 'Step past compute to see the rows in and out.'
          }
        />
      )}
    </div>
  );
}

function Batch({
  hop,
  batch,
  stores,
}: {
  hop: StreamNode;
  batch: BatchReport;
  stores: readonly StateStoreInfo[];
}): ReactNode {
  const [chosen, choose] = useChosenPhase(batch);
  const report = batch.phases.find(({ phase }) => phase === chosen);
  return (
    <>
      <PhaseStrip batch={batch} chosen={chosen} onChoose={choose} />
      <div className="side-by-side">
        <Scroll label="Phase" className="phase-detail">
          <Section title={`Batch ${batch.batchId}, phase ${PHASES.indexOf(chosen) + 1}`}>
            <p role="status">{report?.summary}</p>
            {report && report.files.length > 0 && (
              <FilesOnDisk key={chosen} files={report.files} opensFirst={chosen === 'plan'} />
            )}
          </Section>
          {batch.inputs.length > 0 && (
            <Section title="Input chosen">
              {batch.inputs.map(({ name, range, files }, index) => (
                <div key={index} className="batch-input">
                  <span>
                    <strong>{name}</strong> <span className="note">{range}</span>
                  </span>
                  {files.map((file) => (
                    <code key={file} className="clip">
                      {file}
                    </code>
                  ))}
                </div>
              ))}
            </Section>
          )}
          {hop.status.isStepping && !hop.status.held && isActive(hop) && (
            <Section title="Next batch">
              <p className="note">The hop will pause as soon as it finds new input.</p>
              <LandUpstream hop={hop} />
            </Section>
          )}
        </Scroll>
        <BatchData stream={hop.name} batch={batch} stores={stores} />
      </div>
    </>
  );
}

export function Debugger({ hop }: { hop: StreamNode }): ReactNode {
  return (
    <Await loaded={useBatchReport(hop)} text="Reading the checkpoint…">
      {({ batch, stores }) =>
        batch ? (
          <Batch hop={hop} batch={batch} stores={stores} />
        ) : (
          <Empty
            icon={Bug}
            title="No batch yet"
            text="Pause the hop and give it input, then step through the five phases of its batch."
          >
            <LandUpstream hop={hop} />
          </Empty>
        )
      }
    </Await>
  );
}
