export const AUDIO_FORMATS = ['mp3', 'm4a', 'opus', 'flac', 'wav'] as const;
export const CONVERSIONS = ['compatible', ...AUDIO_FORMATS, 'gif', 'subtitles', 'thumbnails'] as const;
