// Addresses to and from text. A large cluster has millions converted, and through ipaddr.js that
// was a fifth of the work of taking it in.

/** `text` must have passed `isIP`, and have no zone. */
export function wordsFrom(text: string): number[] {
  if (!text.includes(':')) return [dottedWord(text)];
  const [head, tail = []] = text.split('::').map(groupsFrom);
  const groups = head.concat(Array<number>(8 - head.length - tail.length).fill(0), tail);
  return [0, 2, 4, 6].map((at) => (groups[at] << 16) | groups[at + 1]);
}

export function textFrom(words: readonly number[]): string {
  const [first] = words;
  if (words.length === 1) {
    return `${first >>> 24}.${(first >>> 16) & 255}.${(first >>> 8) & 255}.${first & 255}`;
  }
  const groups: string[] = [];
  for (const word of words) groups.push((word >>> 16).toString(16), (word & 0xffff).toString(16));
  // RFC 5952 4.2: "::" stands for the first of the longest runs of two or more zeros.
  let [start, longest, run] = [0, 0, 0];
  groups.forEach((group, at) => {
    run = group === '0' ? run + 1 : 0;
    if (run > longest) [start, longest] = [at + 1 - run, run];
  });
  if (longest < 2) return groups.join(':');
  return `${groups.slice(0, start).join(':')}::${groups.slice(start + longest).join(':')}`;
}

function dottedWord(text: string): number {
  return text.split('.').reduce((word, octet) => (word << 8) | Number(octet), 0);
}

function groupsFrom(text: string): number[] {
  const groups: number[] = [];
  for (const piece of text === '' ? [] : text.split(':')) {
    // RFC 4291 2.2: the last two groups may be written as IPv4.
    if (piece.includes('.')) groups.push(dottedWord(piece) >>> 16, dottedWord(piece) & 0xffff);
    else groups.push(parseInt(piece, 16));
  }
  return groups;
}
