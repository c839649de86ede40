import { Braces, Plus } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { BLUEPRINTS, type BlueprintId, blueprintOf } from '../../../../shared/endpoints/blueprints.ts';
import { usesPlaceholder } from '../../../../shared/endpoints/check.ts';
import { blankEndpoint, type Endpoint, freeName } from '../../../../shared/endpoints/endpoint.ts';
import type { OptionsView } from '../../../background/views.ts';
import { isHostless } from '../../../platform/engine-ids.ts';
import { t } from '../../../platform/strings.ts';
import { CallLog } from './call-log.tsx';
import { Editor } from './editor.tsx';
import { EndpointList } from './list.tsx';
import { RawEditor } from './raw-editor.tsx';
import { ExportPanel, ImportPanel } from './transfer.tsx';

type Open = { endpoint: Endpoint; guide?: string } | 'raw' | undefined;

/** An endpoint that is being edited waits here while the user looks at another page. */
let unfinished: Open;

export function EndpointsPage({ view: { endpoints, calls, host } }: { view: OptionsView }): VNode {
  const [open, setOpen] = useState(unfinished);
  const show = (next: Open): void => {
    unfinished = undefined;
    setOpen(next);
    scrollTo(0, 0);
  };
  if (open === 'raw') return <RawEditor endpoints={endpoints} onClose={() => show(undefined)} />;
  if (open)
    return (
      <Editor
        start={open.endpoint}
        guide={open.guide}
        others={endpoints.filter(({ id }) => id !== open.endpoint.id)}
        onChange={(endpoint) => {
          unfinished = { ...open, endpoint };
        }}
        onClose={() => show(undefined)}
      />
    );

  const fromBlueprint = (id: BlueprintId): void => {
    const endpoint = blankEndpoint({
      ...blueprintOf(id, !isHostless(host.state)),
      name: freeName(BLUEPRINTS[id].name, endpoints),
      description: t(`blueprint_${id}`),
    });
    const aboutLink = usesPlaceholder(endpoint, 'restreamUrl') ? ` ${t('guideRestream')}` : '';
    show({ endpoint, guide: t(`guide_${id}`) + aboutLink });
  };
  return (
    <>
      <p class="muted">{t('endpointsIntro')}</p>
      <EndpointList endpoints={endpoints} onEdit={(endpoint) => show({ endpoint })} />
      <div class="buttons">
        <button type="button" class="primary" onClick={() => show({ endpoint: blankEndpoint() })}>
          <Plus /> {t('newEndpoint')}
        </button>
        <button type="button" onClick={() => show('raw')}>
          <Braces /> {t('editAsJson')}
        </button>
      </div>
      <h2>{t('blueprints')}</h2>
      <ul class="blueprints">
        {(Object.keys(BLUEPRINTS) as BlueprintId[]).map((id) => (
          <li key={id}>
            <button type="button" onClick={() => fromBlueprint(id)}>
              {BLUEPRINTS[id].name} <span class="help">{t(`blueprint_${id}`)}</span>
            </button>
          </li>
        ))}
      </ul>
      <h2>{t('importAndExport')}</h2>
      <ImportPanel existing={endpoints} />
      <ExportPanel endpoints={endpoints} />
      <CallLog calls={calls} />
    </>
  );
}
