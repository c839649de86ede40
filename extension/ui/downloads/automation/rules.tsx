import { ArrowDown, ArrowUp, Check, LoaderCircle, Split, X } from 'lucide-preact';
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Rule, Trial } from '../../../../shared/automation/rule.ts';
import { formatBytes, formatClock } from '../../../../shared/text/format.ts';
import { t } from '../../../platform/strings.ts';
import { ErrorNote, IconButton, Note } from '../../controls.tsx';
import { call, useAttempt } from '../../engine.ts';
import { joined } from '../../words.ts';
import { Empty } from '../widgets.tsx';
import { Intro, Row, useCurrent } from './list.tsx';
import { RuleEditor } from './rule-editor.tsx';

export function RulesPage(): VNode {
  const { value, error: loadError } = useCurrent(() => call('rules.list', {}));
  const { error, attempt } = useAttempt();
  const [edited, setEdited] = useState<Rule>();
  const { rules } = value ?? {};
  const row = (rule: Rule, index: number, { length }: Rule[]): VNode => {
    const { id, isOff } = rule;
    const move = (by: number) => () => attempt(() => call('rules.move', { id, index: index + by }));
    return (
      <Row
        key={id}
        name={id}
        lines={[`${conditionsOf(rule)} → ${actionsOf(rule)}`]}
        power={{ isOn: !isOff, onSwitch: () => attempt(() => call('rules.save', { ...rule, isOff: !isOff })) }}
        onEdit={() => setEdited(rule)}
        onDelete={() => attempt(() => call('rules.delete', { id }))}
      >
        <IconButton label={t('moveUp', id)} isDisabled={index === 0} onClick={move(-1)}>
          <ArrowUp />
        </IconButton>
        <IconButton label={t('moveDown', id)} isDisabled={index === length - 1} onClick={move(1)}>
          <ArrowDown />
        </IconButton>
      </Row>
    );
  };
  return (
    <>
      <Intro
        text={t('rulesIntro')}
        addLabel={t('newRule')}
        onAdd={() => setEdited({ id: '', conditions: {}, actions: {} })}
      />
      <ErrorNote error={error ?? loadError} />
      {rules?.length === 0 && (
        <Empty icon={<Split />} title={t('noRulesTitle')}>
          {t('noRules')}
        </Empty>
      )}
      {rules?.[0] && (
        <div class="stack scrolling">
          <ol class="group">{rules.map(row)}</ol>
          <TryPanel rules={rules} />
        </div>
      )}
      {edited && <RuleEditor rule={edited} onClose={() => setEdited(undefined)} />}
    </>
  );
}

function TryPanel({ rules }: { rules: Rule[] }): VNode {
  const [url, setUrl] = useState('');
  const [tried, setTried] = useState<{ trial: Trial; of: string }>();
  const { error, isBusy, attempt } = useAttempt();
  // A result holds only for the address and the rules that it was made with.
  const current = JSON.stringify([url, rules]);
  const trial = tried?.of === current ? tried.trial : undefined;
  const match = rules.find(({ id }) => id === trial?.ruleId);
  const run = async (): Promise<void> => setTried({ of: current, trial: await call('rules.try', { url }) });
  return (
    <form class="stack panel" onSubmit={(event) => [event.preventDefault(), attempt(run)]}>
      <div class="beside">
        <input
          required
          aria-label={t('urlToTry')}
          placeholder={t('urlToTry')}
          value={url}
          onInput={({ currentTarget }) => setUrl(currentTarget.value)}
        />
        <button type="submit">
          {isBusy && <LoaderCircle class="spin" />} {t('tryThisUrl')}
        </button>
      </div>
      <ErrorNote error={error} />
      {trial && (
        <>
          <Note tone={match ? 'good' : 'plain'}>
            {[match ? t('ruleApplies', match.id, actionsOf(match)) : t('noRuleApplies'), ...trial.notices].join(' ')}
          </Note>
          <dl class="reasons">
            {trial.rules.flatMap(({ id, result, reasons }) => [
              <dt key={id} dir="auto">
                {id}
              </dt>,
              <dd key={`${id} `}>
                {reasons.length === 0 && <p class="muted">{t(`result_${result as 'matches' | 'later' | 'off'}`)}</p>}
                {reasons.map(({ holds, text }) => (
                  <p key={text} class={holds ? 'holds' : 'fails'}>
                    {holds ? <Check /> : <X />} {text}
                  </p>
                ))}
              </dd>,
            ])}
          </dl>
        </>
      )}
    </form>
  );
}

function conditionsOf({ conditions }: Rule): string {
  const { sites, titles, uploaders, minSeconds, maxSeconds, minBytes, maxBytes, isLive } = conditions;
  const anyOf = (words: string[]): string => new Intl.ListFormat(undefined, { type: 'disjunction' }).format(words);
  const quoted = (phrases: string[]): string => anyOf(phrases.map((phrase) => `“${phrase}”`));
  const bounds = (least: number | undefined, most: number | undefined, format: typeof formatBytes) => [
    least !== undefined && t('atLeast', format(least)),
    most !== undefined && t('atMost', format(most)),
  ];
  const parts = [
    sites?.length && anyOf(sites),
    titles?.length && t('titleHas', quoted(titles)),
    uploaders?.length && t('uploaderHas', quoted(uploaders)),
    ...bounds(minSeconds, maxSeconds, formatClock),
    ...bounds(minBytes, maxBytes, formatBytes),
    isLive !== undefined && t(isLive ? 'onlyLive' : 'notLive'),
  ];
  return joined(parts) || t('everything');
}

function actionsOf({ actions: { skips, preset, folder, destination, proxy } }: Rule): string {
  if (skips) return t('skipIt');
  const parts = [
    preset && t('withPreset', preset),
    folder && t('intoFolder', folder),
    destination && t('onTo', destination),
    proxy && t('throughProxy', proxy),
  ];
  return joined(parts) || t('asSettings');
}
