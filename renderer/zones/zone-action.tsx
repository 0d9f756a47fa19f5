import type { LucideIcon } from 'lucide-react';
import type { ReactNode } from 'react';
import { Button } from '../ui/button';

/** A button in the bar of a zone or a topic. In a narrow pane, only its icon shows. */
export function ZoneAction({
  label,
  ...button
}: {
  label: string;
  icon: LucideIcon;
  hint: string;
  onClick(): void;
}): ReactNode {
  return (
    <Button tone="quiet" className="zone-action" {...button}>
      <span>{label}</span>
    </Button>
  );
}
