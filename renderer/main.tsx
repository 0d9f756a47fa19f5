import './styles/index.css';
import { createRoot } from 'react-dom/client';
import { App } from './shell/app';
import { listenForCommands } from './shell/commands';
import { followPresenting } from './state/presenting';
import { followTheme } from './state/theme';
import { followEngine } from './state/workspace';

followTheme();
followPresenting();
followEngine();
listenForCommands();

const root = document.getElementById('root');
if (root) createRoot(root).render(<App />);
