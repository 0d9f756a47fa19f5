import './topics.css';
import { FolderOpen, Radio } from 'lucide-react';
import type { ReactNode } from 'react';
import { LISTED_MESSAGES, type TopicNode } from '../../engine/api/contract';
import { useCall } from '../api/use-load';
import { ResultView } from '../grid/result-view';
import { NodeTitle } from '../pipeline/inspector-frame';
import { type PipelineNode, showScreen } from '../state/navigation';
import { messageItem } from '../trace/store';
import { Button } from '../ui/button';
import { Scroll, Split, Tabs } from '../ui/layout';
import { Await, Empty, ErrorPane } from '../ui/states';
import { chooseFiles, offerFiles, useFileDrop } from '../zones/drop';
import { SimulatorPanel } from '../zones/simulator-panel';
import { ZoneAction } from '../zones/zone-action';
import { MessageBox } from './message-box';
import { Partitions } from './partitions';
import { placeText } from './place';

type Topic = PipelineNode & { kind: 'topic' };

function Listed({ topic }: { topic: TopicNode }): ReactNode {
  const loaded = useCall('topicMessages', { topic: topic.key }, { revision: JSON.stringify(topic.partitions) });
  return (
    <Await loaded={loaded} text="Reading the messages…">
      {({ result }) => (
        <ResultView
          name={topic.name}
          keptAs={topic.id}
          result={result}
          hasProfiles={false}
          rowActions={(chosen) => [messageItem(topic, chosen)]}
          trail={topic.numMessages > LISTED_MESSAGES && <span className="note">The newest of each partition</span>}
        />
      )}
    </Await>
  );
}

function Messages({ topic }: { topic: TopicNode }): ReactNode {
  const text = 'Type one below, drop a file here to send its lines, or let the simulator play.';
  if (topic.error) return <ErrorPane error={topic.error} />;
  return (
    <div className="pane">
      {topic.numMessages > 0 ? <Listed topic={topic} /> : <Empty icon={Radio} title="No messages yet" text={text} />}
      <MessageBox topic={topic} />
    </div>
  );
}

/** Under the canvas. */
export function TopicData({ topic }: { topic: Topic }): ReactNode {
  const open = (
    <Button tone="quiet" icon={Radio} hint="Partitions, messages and the simulator" onClick={() => showScreen('zones')}>
      Open the topic
    </Button>
  );
  const partitions = (
    <Scroll label="Offsets">
      <Partitions topic={topic} />
    </Scroll>
  );
  return (
    <Tabs
      label="Topic"
      lead={<NodeTitle node={topic} />}
      trail={open}
      tabs={{ Messages: <Messages topic={topic} />, Partitions: partitions }}
    />
  );
}

/** A screen of its own. */
export function TopicView({ topic }: { topic: Topic }): ReactNode {
  const drop = useFileDrop((files) => offerFiles(topic.id, files));
  return (
    <Split name="simulator" side="right" size={300} minSize={284}>
      <div className="pane zone-view" {...drop}>
        <div className="bar">
          <NodeTitle node={topic} />
          <span className="note grow clip">{placeText(topic)}</span>
          <ZoneAction
            label="Choose files…"
            icon={FolderOpen}
            hint="Send each line of a file as a message"
            onClick={() => chooseFiles(topic.id)}
          />
        </div>
        {topic.partitions.length > 0 && (
          <Scroll label="Offsets" className="topic-offsets">
            <Partitions topic={topic} />
          </Scroll>
        )}
        <Messages topic={topic} />
      </div>
      <SimulatorPanel zone={topic.id} />
    </Split>
  );
}
