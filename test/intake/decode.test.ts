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
  ['EUC-KR', 'c7d1b1dbb0a1b3aa'.repeat(4), '한글가나'.repeat(4)],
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
