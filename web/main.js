import { render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { SIGNED_OUT, session } from './api.js';
import { html } from './html.js';
import { applySavedTheme } from './parts/theme.js';
import { Shell } from './shell.js';
import { SignIn } from './views/sign-in.js';

function App({ initially }) {
  const [signedIn, setSignedIn] = useState(initially);
  useEffect(() => addEventListener(SIGNED_OUT, () => setSignedIn(false)), []);
  return signedIn ? html`<${Shell} onSignedOut=${setSignedIn} />` : html`<${SignIn} onSignedIn=${setSignedIn} />`;
}

applySavedTheme();
const initially = await session('GET').catch(() => false);
document.body.replaceChildren();
render(html`<${App} initially=${initially} />`, document.body);
