import { XMLParser, XMLValidator } from 'fast-xml-parser';

export interface XmlElement {
  name: string;
  attributes: Record<string, string | undefined>;
  children: XmlElement[];
  text: string;
}

type ParsedNode = Record<string, unknown>;

/** Each tag costs some hundred bytes of memory, however short it is. */
const MOST_TAGS = 1_000_000;

const parser = new XMLParser({
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: '',
  parseTagValue: false,
  ignoreDeclaration: true,
  ignorePiTags: true,
  cdataPropName: '#cdata',
  // Entities that a document declares can expand without end. `decode` knows only XML's own.
  processEntities: false,
});
const ENTITIES: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

/** The root element, or null for a document that is broken or has too many tags. */
export function parseXml(text: string): XmlElement | null {
  if (text.split('<', MOST_TAGS + 2).length > MOST_TAGS + 1) return null;
  try {
    // The parser itself accepts a file that is cut off.
    if (XMLValidator.validate(text.trimStart()) !== true) return null;
    return toElement('', parser.parse(text), {}).children[0] ?? null;
  } catch {
    return null;
  }
}

export function descendants(element: XmlElement, name: string): XmlElement[] {
  return element.children.flatMap((child) => (child.name === name ? [child] : descendants(child, name)));
}

function toElement(name: string, nodes: ParsedNode[], attributes: Record<string, string>): XmlElement {
  const decoded = Object.entries(attributes).map(([key, value]) => [key, decode(value)]);
  const element: XmlElement = { name, attributes: Object.fromEntries(decoded), children: [], text: '' };
  for (const { ':@': own = {}, ...node } of nodes) {
    const [tag = '', content] = Object.entries(node)[0] ?? [];
    if (tag === '#text') element.text += decode(String(content));
    else if (tag === '#cdata') element.text += (content as ParsedNode[])[0]?.['#text'] ?? '';
    else element.children.push(toElement(tag, content as ParsedNode[], own as Record<string, string>));
  }
  return element;
}

function decode(text: string): string {
  return text.replace(/&(?:(lt|gt|amp|quot|apos)|#(\d{1,7}|x[\da-fA-F]{1,6}));/g, (entity, name, digits) => {
    const code = Number(`0${digits}`);
    return ENTITIES[name] ?? (code <= 0x10ffff ? String.fromCodePoint(code) : entity);
  });
}
