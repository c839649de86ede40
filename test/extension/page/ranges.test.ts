import { expect, test } from 'vitest';
import { wholeAddress } from '../../../extension/page/ranges.ts';

test.for([
  ['v.mp4?oh=a%2Fb&bytestart=0&byteend=817&oe=65', 818, 'v.mp4?oh=a%2Fb&oe=65'],
  ['play?id=7&range=100-99999&rn=3&rbuf=0', 5000, 'play?id=7'],
  ['v.mp4?s=1000&e=1999&expires=1790000000', 1000, 'v.mp4?expires=1790000000'],
  ['v.mp4?offset=4096&length=1000', 1000, 'v.mp4'],
  ['v.mp4/range/0-999?key=1', 1000, 'v.mp4?key=1'],
  ['v.mp4?start=30&end=60&size=720', 1000, 'v.mp4?start=30&end=60&size=720'],
])('%s, with a reply of %s bytes, is a part of %s', ([part, sizeBytes, whole]) =>
  expect(wholeAddress(`https://cdn.example/${part}`, sizeBytes)).toBe(`https://cdn.example/${whole}`),
);
