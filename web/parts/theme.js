import { html } from '../html.js';

const KEY = 'swell-theme';

export function applySavedTheme() {
  document.documentElement.dataset.theme = localStorage.getItem(KEY) ?? 'system';
}

/** Switching back to what the system prefers follows the system again. */
function switchTheme() {
  if (localStorage.getItem(KEY)) localStorage.removeItem(KEY);
  else localStorage.setItem(KEY, matchMedia('(prefers-color-scheme: dark)').matches ? 'light' : 'dark');
  applySavedTheme();
}

export function ThemeButton() {
  return html`
    <button type="button" class="quiet" aria-label="Switch between light and dark" onClick=${switchTheme}>
      <svg width="16" height="16" viewBox="0 0 16 16" aria-hidden="true">
        <circle cx="8" cy="8" r="6.25" fill="none" stroke="currentColor" stroke-width="1.5" />
        <path d="M8 2a6 6 0 0 1 0 12z" fill="currentColor" />
      </svg>
    </button>`;
}
