import { isMap, isNode, isScalar, isSeq, parseAllDocuments, visit } from 'yaml';
import { InputError, messageOf } from '../../schemas/errors.ts';
import { type Data, type KeyPath, placesIn } from './reading.ts';

export function parseYaml(saved: string, path: string): Data {
  // Text copied from a web page has no-break spaces where YAML needs plain ones.
  const text = saved.replace(/^[- \u00A0]*(?:[\w./-]+:[ \u00A0]+)?/gm, (lead) => lead.replaceAll('\u00A0', ' '));
  const placeAt = placesIn(text, path);
  const documents = parseAllDocuments(text, { merge: true, prettyErrors: false, logLevel: 'error' });
  const error = documents.flatMap(({ errors }) => errors)[0];
  if (error) {
    throw new InputError(
      `${placeAt(error.pos[0])}: not valid YAML: ${error.message}. Indent with spaces, and quote text that holds ": ".`,
    );
  }
  const [document, second] = documents.filter(({ contents }) => !isScalar(contents) || contents.value !== null);
  if (second) throw new InputError(`${placeAt(second.range[0])}: a second YAML document starts. Keep one in a file.`);
  if (!document) return { path, value: null, placeOf: () => placeAt(0) };
  visit(document, {
    Scalar(_, node) {
      // The ids 1.10 and 007 are not the numbers 1.1 and 7.
      if (typeof node.value === 'number' && String(node.value) !== node.source) node.value = node.source;
    },
  });
  try {
    return { path, value: document.toJS(), placeOf: (...keys) => placeAt(offsetOf(document.contents, keys, 0)) };
  } catch (cause) {
    throw new InputError(`${path}: not valid YAML: ${messageOf(cause)}. Quote text that starts with "*".`);
  }
}

function offsetOf(node: unknown, [key, ...rest]: KeyPath, around: number): number {
  if (isMap(node)) {
    const pair = node.items.find((item) => isScalar(item.key) && String(item.key.value) === key);
    if (pair && isScalar(pair.key)) return offsetOf(pair.value, rest, pair.key.range?.[0] ?? around);
  }
  const item: unknown = isSeq(node) && typeof key === 'number' ? node.items[key] : undefined;
  return isNode(item) ? offsetOf(item, rest, item.range?.[0] ?? around) : around;
}
