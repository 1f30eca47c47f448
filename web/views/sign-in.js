import { useState } from 'preact/hooks';
import { session } from '../api.js';
import { html } from '../html.js';
import { Notice, useTitle } from '../parts/basics.js';

export function SignIn({ onSignedIn }) {
  const [error, setError] = useState(null);
  useTitle('Sign in');
  const submit = (event) => {
    event.preventDefault();
    session('POST', event.target.elements.token.value).then(onSignedIn, ({ message }) => setError(message));
  };
  return html`
    <main class="door">
      <img src="/assets/icon.svg" alt="" width="40" height="40" />
      <h1>Sign in to Swell</h1>
      <p>Use the value of <code>SWELL_ADMIN_TOKEN</code> from the server's environment or <code>.env</code>.</p>
      <form onSubmit=${submit}>
        <input name="username" autocomplete="username" value="admin" hidden />
        <label for="token">Admin token</label>
        <input id="token" name="token" type="password" autocomplete="current-password" required autofocus />
        ${error && html`<${Notice} tone="bad">${error}<//>`}
        <button type="submit" class="primary">Sign in</button>
      </form>
    </main>`;
}
