import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { EndpointProblem } from '../../../shared/endpoints/check.ts';
import type { Endpoint } from '../../../shared/endpoints/endpoint.ts';
import { describeRequest, type EndpointRequest } from '../../../shared/endpoints/request.ts';
import { t } from '../../platform/strings.ts';
import { HeaderFields, type HeaderLine } from './header-fields.tsx';
import { Problems } from './problems.tsx';

type Texts = Pick<Endpoint, 'endpointTemplate' | 'bodyTemplate'>;

interface Props {
  draft: Texts;
  /** Absent where no headers can be sent. */
  lines?: HeaderLine[];
  problems: EndpointProblem[];
  /** A value for each placeholder that is on offer. */
  samples: Record<string, string>;
  examples: { url: string; body: string };
  hasBody: boolean;
  bodyHelp?: string;
  onChange(change: Partial<Texts>): void;
  onLines(lines: HeaderLine[]): void;
}

/** The address, the headers and the body of an endpoint or a webhook, with buttons that put placeholders into them. */
export function TemplateFields({ draft, lines, problems, samples, examples, hasBody, bodyHelp, ...on }: Props): VNode {
  const lastTemplate = useRef<HTMLInputElement>(null);
  const problemsIn = (field: keyof Texts): EndpointProblem[] => problems.filter((each) => each.field === field);
  const bind = (field: keyof Texts) => ({
    id: field,
    class: 'mono',
    'data-template': true,
    value: draft[field],
    'aria-invalid': problemsIn(field).length > 0,
    onInput: ({ currentTarget: { value } }: { currentTarget: { value: string } }) => on.onChange({ [field]: value }),
  });
  const insert = (name: string): void => {
    const field = lastTemplate.current?.isConnected
      ? lastTemplate.current
      : document.querySelector<HTMLInputElement>('[data-template]');
    field?.focus();
    field?.setRangeText(`{{${name}}}`, field.selectionStart ?? 0, field.selectionEnd ?? 0, 'end');
    field?.dispatchEvent(new Event('input'));
  };
  const onFocusIn = ({ target }: FocusEvent): void => {
    if (target instanceof HTMLElement && 'template' in target.dataset)
      lastTemplate.current = target as HTMLInputElement;
  };
  return (
    <div class="stack" onFocusIn={onFocusIn}>
      <div class="field">
        <label for="endpointTemplate">{t('urlTemplate')}</label>
        <input placeholder={examples.url} {...bind('endpointTemplate')} />
        <Problems text={draft.endpointTemplate} problems={problemsIn('endpointTemplate')} fieldId="endpointTemplate" />
      </div>
      {lines && <HeaderFields lines={lines} problems={problems} onChange={on.onLines} />}
      {hasBody && (
        <div class="field">
          <label for="bodyTemplate">{t('bodyTemplate')}</label>
          <textarea
            rows={Math.min(18, Math.max(4, draft.bodyTemplate.split('\n').length))}
            placeholder={examples.body}
            {...bind('bodyTemplate')}
          />
          {bodyHelp && <p class="help">{bodyHelp}</p>}
          <Problems text={draft.bodyTemplate} problems={problemsIn('bodyTemplate')} fieldId="bodyTemplate" />
        </div>
      )}
      <div class="field">
        <div class="chips">
          {Object.entries(samples).map(([name, sample]) => (
            <button
              key={name}
              type="button"
              class="mono"
              title={sample}
              onClick={() => insert(name)}
            >{`{{${name}}}`}</button>
          ))}
        </div>
        <p class="help">{t('placeholdersHelp')}</p>
      </div>
    </div>
  );
}

export function headersOf(lines: HeaderLine[]): Record<string, string> {
  return Object.fromEntries(lines.filter((line) => line.join('').trim()).map(([name, value]) => [name.trim(), value]));
}

export function RequestPreview({ hasAddress, build }: { hasAddress: boolean; build(): EndpointRequest }): VNode {
  let text = t(hasAddress ? 'previewAfterFix' : 'previewAfterAddress');
  try {
    text = describeRequest(build());
  } catch {
    // The fields show what is wrong.
  }
  return (
    <div class="field">
      <span class="title">{t('preview')}</span>
      <pre class="preview">{text}</pre>
    </div>
  );
}
