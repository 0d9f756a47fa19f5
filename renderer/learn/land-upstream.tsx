import { FilePlus2 } from 'lucide-react';
import type { ReactNode } from 'react';
import type { NodeId, StreamNode } from '../../engine/api/contract';
import { useView } from '../state/workspace';
import { Button } from '../ui/button';
import { landGenerated } from '../zones/land';

/** Lands a file in the nearest zone that the hop's rows come from. */
export function LandUpstream({ hop }: { hop: StreamNode }): ReactNode {
  const { edges, zones } = useView();
  const upstream = new Set<NodeId>([hop.id]);
  for (const id of upstream)
    for (const { from, to, kind } of edges) if (to === id && kind !== 'static') upstream.add(from);
  const [zone] = [...upstream].flatMap((id) => zones.find((candidate) => candidate.id === id) ?? []);
  return (
    zone && (
      <Button icon={FilePlus2} className="land-upstream" onClick={() => landGenerated(zone.name)}>
        Land a file in {zone.name}
      </Button>
    )
  );
}
