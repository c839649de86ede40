import { runSaver } from '../../saving/saver-page.ts';

runSaver();
