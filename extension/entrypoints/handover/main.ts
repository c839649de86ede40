import { offerFiles } from '../../saving/handover-page.ts';

offerFiles();
