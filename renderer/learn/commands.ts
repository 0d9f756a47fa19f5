import { ArrowRight, CircleHelp, Flag, GraduationCap, StepForward } from 'lucide-react';
import type { WorkspaceView } from '../../engine/api/contract';
import type { Command } from '../shell/commands';
import { findNode, goTo, useNavigation } from '../state/navigation';
import { attempt } from '../ui/toasts';
import { controlHop } from './debugger';
import { command, openNextLesson, useScenario } from './scenario';
import { askStartingPoint } from './starting-points';
import { TOOLS, showTool, useTools } from './tools';

/** Commands that do not apply just now are false. */
export function learnCommands(view: WorkspaceView | undefined): (Command | false | undefined)[] {
  const lesson = {
    id: 'learn.lesson',
    label: 'Take the next lesson',
    icon: GraduationCap,
    run: () => attempt(openNextLesson()),
  };
  if (!view) return [lesson];
  const selected = findNode(view, useNavigation.getState().selection);
  const paused = view.streams.filter(({ status }) => status.isStepping && status.held);
  const stepped = paused.find(({ id }) => id === selected?.id) ?? paused[0];
  const tools = view.streams.length > 0 ? TOOLS.slice(1) : [];
  return [
    useScenario.getState().state && {
      id: 'learn.next',
      label: 'Next step of the scenario',
      icon: ArrowRight,
      run: () => command('next'),
    },
    stepped && {
      id: 'hop.step',
      label: `Step ${stepped.name}`,
      icon: StepForward,
      keys: '.',
      run: () => controlHop(stepped, 'step'),
    },
    ...tools.map(([id, label, icon]) => ({
      id: `tool.${id}`,
      label: `Look inside: ${label}`,
      icon,
      run: () => showTool(id),
    })),
    selected?.kind === 'table' && {
      id: 'table.why',
      label: `Why is ${selected.name} empty, or stale?`,
      icon: CircleHelp,
      run() {
        useTools.setState({ asksWhy: true });
        goTo(selected);
      },
    },
    { id: 'point.save', label: 'Save a starting point…', icon: Flag, run: () => askStartingPoint() },
    lesson,
  ];
}
