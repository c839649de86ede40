import { Webhook as WebhookIcon } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import {
  sentAs,
  WEBHOOK_EVENTS,
  WEBHOOK_SAMPLES,
  type Webhook,
  type WebhookView,
} from '../../../../shared/automation/webhook.ts';
import { checkEndpoint, hasBody } from '../../../../shared/endpoints/check.ts';
import { METHODS } from '../../../../shared/endpoints/endpoint.ts';
import { buildRequest } from '../../../../shared/endpoints/request.ts';
import { SECRET_MARK } from '../../../../shared/endpoints/secrets.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote } from '../../controls.tsx';
import { call, useAttempt } from '../../engine.ts';
import { headersOf, RequestPreview, TemplateFields } from '../../templates/template-fields.tsx';
import { Check, Empty } from '../widgets.tsx';
import { Deliveries } from './deliveries.tsx';
import { FormDialog, MenuField, TextField, useDraft } from './form.tsx';
import { Intro, Row, useCurrent } from './list.tsx';

const BLANK: WebhookView = {
  id: '',
  events: [...WEBHOOK_EVENTS],
  active: true,
  hasSecret: false,
  endpointTemplate: '',
  method: 'POST',
  headers: {},
  bodyTemplate: '',
};

export function WebhooksPage(): VNode {
  const { value, error: loadError } = useCurrent(() => call('webhooks.list', {}));
  const { error, attempt } = useAttempt();
  const [edited, setEdited] = useState<WebhookView>();
  const { webhooks } = value ?? {};
  const row = (each: WebhookView): VNode => (
    <Row
      key={each.id}
      name={each.id}
      tags={each.events.map((event) => t(`event_${event}`))}
      lines={[`${each.method} ${each.endpointTemplate.replaceAll(SECRET_MARK, '•••')}`]}
      power={{
        isOn: each.active,
        onSwitch: () => attempt(() => call('webhooks.save', { ...each, active: !each.active })),
      }}
      onEdit={() => setEdited(each)}
      onDelete={() => attempt(() => call('webhooks.delete', { id: each.id }))}
    />
  );
  return (
    <>
      <Intro text={t('webhooksIntro')} addLabel={t('newWebhook')} onAdd={() => setEdited(BLANK)} />
      <ErrorNote error={error ?? loadError} />
      <div class="stack scrolling">
        {webhooks?.length === 0 && (
          <Empty icon={<WebhookIcon />} title={t('noWebhooksTitle')}>
            {t('noWebhooks')}
          </Empty>
        )}
        {webhooks?.[0] && <ul class="group">{webhooks.map(row)}</ul>}
        <Deliveries />
      </div>
      {edited && <Editor old={edited} onClose={() => setEdited(undefined)} />}
    </>
  );
}

function Editor({ old, onClose }: { old: WebhookView; onClose(): void }): VNode {
  const { draft, change, bind } = useDraft({ ...old, secret: '', lines: Object.entries(old.headers) });
  const { lines, events, secret, ...rest } = draft;
  const webhook: Webhook = { ...rest, events, headers: headersOf(lines), secret: secret || undefined };
  const endpoint = sentAs(webhook);
  const problems = draft.endpointTemplate ? checkEndpoint(endpoint, WEBHOOK_SAMPLES) : [];
  const checked = (): Webhook => {
    if (!draft.endpointTemplate.trim()) throw new Error(t('needsUrl'));
    if (events.length === 0) throw new Error(t('chooseAnEvent'));
    return webhook;
  };
  const test = async (): Promise<string> => {
    const { isOk, message, reply = '' } = await call('webhooks.test', { ...checked(), id: draft.id || '-' });
    if (!isOk) throw new Error(`${message} ${reply}`);
    return `${message} ${reply}`;
  };
  return (
    <FormDialog
      title={old.id ? t('editName', old.id) : t('newWebhook')}
      save={async () => call('webhooks.save', { ...checked(), isNew: !old.id })}
      test={test}
      onClose={onClose}
    >
      <div class="pair">
        <TextField isRequired isFixed={Boolean(old.id)} label={t('name')} {...bind('id')} />
        <MenuField label={t('method')} choices={METHODS.map((each) => [each, each])} {...bind('method')} />
      </div>
      <fieldset class="buttons">
        <legend>{t('tellWhen')}</legend>
        {WEBHOOK_EVENTS.map((event) => (
          <Check
            key={event}
            label={t(`event_${event}`)}
            value={events.includes(event)}
            onChange={(isOn) =>
              change({ events: WEBHOOK_EVENTS.filter((each) => (each === event ? isOn : events.includes(each))) })
            }
          />
        ))}
      </fieldset>
      <TemplateFields
        draft={draft}
        lines={lines}
        problems={problems}
        samples={WEBHOOK_SAMPLES}
        examples={{ url: 'https://example.com/hook', body: t('wholePayload') }}
        hasBody={hasBody(endpoint)}
        onChange={change}
        onLines={(changed) => change({ lines: changed })}
      />
      <TextField
        isSecret
        label={t('signingSecret')}
        placeholder={old.hasSecret ? t('staysAsItIs') : ''}
        help={t('signingSecretHelp')}
        {...bind('secret')}
      />
      <RequestPreview
        hasAddress={Boolean(draft.endpointTemplate)}
        build={() => buildRequest(endpoint, WEBHOOK_SAMPLES, undefined, WEBHOOK_SAMPLES)}
      />
    </FormDialog>
  );
}
