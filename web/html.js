import htm from 'htm';
import { h } from 'preact';

/** What is put into a template becomes a text node or an attribute's value, and is never parsed. */
export const html = htm.bind(h);
