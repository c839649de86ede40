import type { Choice, Quality } from '../../shared/jobs/request.ts';

/** A pick is one entry of a menu: a height, `audio`, or `preset:` and a preset's id. */
export const PICK_PATTERN = /^([1-9]\d{0,3}|audio|preset:[\w-]{1,40})$/;

/** What one click saves on a page, and what is on offer beside it. */
export interface OneClick {
  /** Absent if it is the picture, in the preferred size. */
  pick?: string;
  /** The user has asked for that pick on this site. */
  isRemembered: boolean;
  /** The default preset, if it keeps the picture and so holds for every height. */
  basePreset?: string;
  /** The default preset would undo the pick of a height or of the sound. */
  isDefaultInTheWay: boolean;
  /** The settings, under that base preset. */
  choice: Choice;
  presets: { id: string; label: string; description: string; choice: Choice }[];
}

export function presetPick(id: string): string {
  return `preset:${id}`;
}

export function presetOfPick(pick = ''): string | undefined {
  return /^preset:(.+)/.exec(pick)?.[1];
}

/** What a download asks for with this pick. */
export function wishOf(pick = ''): { preset?: string; choice: { quality?: Quality; audioOnly?: boolean } } {
  const preset = presetOfPick(pick);
  if (preset) return { preset, choice: {} };
  return { choice: pick === 'audio' ? { audioOnly: true } : Number(pick) ? { quality: Number(pick) } : {} };
}

/** What will be saved under a preset, or with none named. */
export function choiceFor({ presets, choice }: OneClick, presetId: string | undefined): Choice {
  return presets.find(({ id }) => id === presetId)?.choice ?? choice;
}

/** The size that one click aims for. */
export function qualityOfClick(oneClick: OneClick): Quality {
  const { preset, choice } = wishOf(oneClick.pick);
  return choice.quality ?? choiceFor(oneClick, preset).quality ?? 'best';
}
