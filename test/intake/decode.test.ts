import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../schemas/errors.ts';
import { decodeText } from '../../src/intake/decode.ts';

const utf16be = (text: string) => Buffer.from(text, 'utf16le').swap16();
const withHex = (hex: string) => Buffer.concat([Buffer.from('id: 1\ntitle: '), Buffer.from(hex, 'hex')]);

test('every Unicode form and line end gives the same text', () => {
  const line = fc.string({ unit: 'grapheme', maxLength: 8 }).map((text) => `title: ${text}`);
  const save = fc.constantFrom<(text: string) => Buffer>(Buffer.from, (text) => Buffer.from(text, 'utf16le'), utf16be);
  const marks = [fc.constantFrom('', '\uFEFF'), fc.constantFrom('\n', '\r\n', '\r')] as const;
  fc.assert(
    fc.property(fc.array(line, { minLength: 1 }), save, ...marks, (lines, encode, bom, end) => {
      expect(decodeText(encode(bom + lines.join(end)), 'a')).toBe(lines.join('\n'));
    }),
    { seed: 1 },
  );
});

test.each([
  ['Windows-1252', '636166e9208035209620936f6b94', 'café €5 – “ok”'],
  ['Windows-1251', 'c8f1eff0e0e2e8f2fc20f2e5f1f2', 'Исправить тест'],
  ['GBK', 'd0deb8b4b5c7c2bcb2e2cad4', '修复登录测试'],
  ['Shift JIS', '83658358836782f092bc82b7', 'テストを直す'],
  [
    'EUC-KR',
    'b7ceb1d7c0cec0cc20bdc7c6d0c7cfb4c220b9aec1a6b8a620b0edc4a1b0ed20c5d7bdbac6aeb8a620c3dfb0a1c7d1b4d9',
    '로그인이 실패하는 문제를 고치고 테스트를 추가한다',
  ],
])('%s is read, and the guess is told', (name, hex, text) => {
  const warnings: string[] = [];
  expect(decodeText(withHex(hex), 'a.yml', (warning) => warnings.push(warning))).toBe(`id: 1\ntitle: ${text}`);
  expect(warnings).toEqual([expect.stringContaining(`a.yml:2: the text is not UTF-8 and was read as ${name}`)]);
});

test.each([
  ['Polish in Windows-1250', withHex('7a61bff3b3e62067ea9c6cb9'), /^a:2: .*cannot be told/],
  ['too little Korean to tell', withHex('b2abc0b5b1f720bcc4b3c9'), /^a:2: .*cannot be told/],
  ['Mac Roman', withHex('6361668e'), /^a:2: .*cannot be told/],
  ['UTF-8 with a stray byte', withHex('c3a9c3a80ae9'), /^a:3: .*cannot be told/],
  ['binary data', withHex('000102ff'), /^a:2: this is binary/],
  ['a workbook', Buffer.from('PK\x03\x04...'), /^a:1: .*workbook/],
  ['cut-off UTF-16', Buffer.from('\uFEFFa\nb', 'utf16le').subarray(0, -1), /^a:2: .*cut off/],
])('%s is refused with its line', (_, bytes, message) => {
  expect(() => decodeText(bytes, 'a')).toThrow(message);
});

test('GBK is never read as Korean, even where all of its bytes are Hangul too', () => {
  const hanzi = fc.tuple(fc.integer({ min: 0xb0, max: 0xd6 }), fc.integer({ min: 0xa1, max: 0xfe }));
  const phrase = fc.array(hanzi, { minLength: 2, maxLength: 30 }).map((pairs) => Buffer.from(pairs.flat()));
  const login = Buffer.from('b5c7c2bcbdd3bfdaa3acbaf3b6cbb4fac2eba3acb2bfb7d6b9a6c4dcb5c4b8fcbfec', 'hex');
  fc.assert(
    fc.property(phrase, fc.integer({ min: 1, max: 20 }), (bytes, rows) => {
      const file = Buffer.concat(Array.from({ length: rows }, (_, row) => [Buffer.from(`\nT${row},`), bytes]).flat());
      let outcome: string;
      try {
        outcome = decodeText(file, 'a');
      } catch (error) {
        outcome = String(error);
      }
      expect(outcome).not.toMatch(/[가-힣]/);
    }),
    { seed: 3, numRuns: 200, examples: [[login, 20]] },
  );
});

test('any bytes give clean text or an input error', () => {
  fc.assert(
    fc.property(fc.uint8Array(), (bytes) => {
      try {
        return !/[\r\0]/.test(decodeText(bytes, 'a'));
      } catch (error) {
        return error instanceof InputError;
      }
    }),
    { seed: 2, numRuns: 500 },
  );
});
