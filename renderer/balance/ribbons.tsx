// The ribbons between the cards. They are drawn from where the page has put the cards.
import { type ReactNode, useLayoutEffect, useRef, useState } from 'react';
import type { NodeId } from '../../engine/api/contract';
import { BAND_TOP } from './bands';

export interface Ribbon {
  readonly from: NodeId;
  readonly to: NodeId;
  readonly thickness: number;
  /** How far below the top of the band it enters, under the ribbons before it. */
  readonly offset: number;
}

interface Drawn {
  readonly path: string;
  readonly tier?: string;
}

function draw(diagram: HTMLElement, { from, to, thickness, offset }: Ribbon): Drawn[] {
  const bandsOf = (id: NodeId): Element | null => diagram.querySelector(`[data-node="${CSS.escape(id)}"] .bands`);
  const [start, end] = [bandsOf(from), bandsOf(to)];
  if (!start || !end || thickness === 0) return [];
  const [origin, left, right] = [diagram, start, end].map((element) => element.getBoundingClientRect()) as [
    DOMRect,
    DOMRect,
    DOMRect,
  ];
  const [x0, y0] = [left.right - origin.left, left.top - origin.top + BAND_TOP];
  const [x1, y1] = [right.left - origin.left, right.top - origin.top + BAND_TOP + offset];
  // It bends only in the last gap, so that it passes level through any empty columns before.
  const bend = Math.max(x0, x1 - parseFloat(getComputedStyle(diagram).columnGap) - 2);
  const middle = (bend + x1) / 2;
  // A steep ribbon would thin out to a hair, so its two edges bend a little apart.
  const spread = Math.sign(y1 - y0) * Math.min(thickness / 2, (x1 - bend) / 4, Math.abs(y1 - y0) / 4);
  const [upper, lower] = [middle + spread, middle - spread];
  const path = `M${x0} ${y0}H${bend}C${upper} ${y0} ${upper} ${y1} ${x1} ${y1}v${thickness}
    C${lower} ${y1 + thickness} ${lower} ${y0 + thickness} ${bend} ${y0 + thickness}H${x0}z`;
  return [{ path, tier: start.closest<HTMLElement>('[data-tier]')?.dataset.tier }];
}

export function Ribbons({ ribbons }: { ribbons: readonly Ribbon[] }): ReactNode {
  const picture = useRef<SVGSVGElement>(null);
  const [drawn, setDrawn] = useState<readonly Drawn[]>([]);
  useLayoutEffect(() => {
    const diagram = picture.current?.parentElement;
    if (!diagram) return undefined;
    const observer = new ResizeObserver(() => setDrawn(ribbons.flatMap((ribbon) => draw(diagram, ribbon))));
    observer.observe(diagram);
    return () => observer.disconnect();
  }, [ribbons]);
  return (
    <svg ref={picture} className="ribbons" aria-hidden>
      {drawn.map(({ path, tier }, index) => (
        <path key={index} d={path} data-tier={tier} />
      ))}
    </svg>
  );
}
