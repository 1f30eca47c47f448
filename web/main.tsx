/*! The bundle contains Preact: MIT licence, copyright Jason Miller. */
import { render, type VNode } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import { SIGNED_OUT, session } from './api.ts';
import { Problem, useTitle } from './parts/basics.tsx';
import { Form, Submit } from './parts/form.tsx';
import { applySavedTheme, Shell } from './shell.tsx';

function SignIn({ onSignedIn }: { onSignedIn: () => void }): VNode {
  const [error, setError] = useState<string | null>(null);
  useTitle('Sign in');
  useLayoutEffect(() => document.getElementById('token')?.focus(), []);
  const signIn = (token: string) => session('POST', token).then(onSignedIn, ({ message }: Error) => setError(message));
  return (
    <main class="entry">
      <img src="/assets/icon.svg" alt="" width="40" height="40" />
      <h1>Sign in to Swell</h1>
      <p>
        Use the value of <code>SWELL_ADMIN_TOKEN</code> from the server's environment or <code>.env</code>.
      </p>
      <Form onSend={(values) => signIn(values('token'))}>
        <input name="username" autocomplete="username" value="admin" hidden />
        <label for="token">Admin token</label>
        <input id="token" name="token" type="password" autocomplete="current-password" required />
        <Problem text={error} />
        <Submit text="Sign in" />
      </Form>
    </main>
  );
}

function App({ initially }: { initially: boolean }): VNode {
  const [signedIn, setSignedIn] = useState(initially);
  useEffect(() => addEventListener(SIGNED_OUT, () => setSignedIn(false)), []);
  return signedIn ? <Shell onSignedOut={() => setSignedIn(false)} /> : <SignIn onSignedIn={() => setSignedIn(true)} />;
}

applySavedTheme();
const initially = await session('GET').catch(() => false);
document.body.replaceChildren();
render(<App initially={initially} />, document.body);
