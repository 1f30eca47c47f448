import { randomBytes, verify } from 'node:crypto';
import { Refusal } from '../state/refusal.ts';
import { type Json, type Permissions, type Repo, roleOf, type Token, type World } from '../state/world.ts';

const RANK: Record<string, number> = { read: 1, triage: 1, write: 2, maintain: 2, admin: 3 };

export const covers = (held: string | undefined, wanted: string) => (RANK[held ?? ''] ?? 0) >= RANK[wanted]!;

export function issueToken(world: World, token: Token) {
  const random = (bytes: number) => randomBytes(bytes).toString('base64url');
  const value = token.installation
    ? `ghs_${world.app.id}_eyJ${random(12)}.${random(30)}.${random(30)}`
    : `ghp_${randomBytes(18).toString('hex')}`;
  world.tokens.set(value, token);
  return value;
}

function checkJwt(world: World, jwt: string) {
  const [header, payload, signature] = jwt.split('.') as [string, string, string];
  if (
    !verify('RSA-SHA256', Buffer.from(`${header}.${payload}`), world.app.publicKey, Buffer.from(signature, 'base64url'))
  ) {
    throw new Refusal(401, 'A JSON web token could not be decoded');
  }
  const claims: Json = JSON.parse(Buffer.from(payload, 'base64url').toString());
  const now = Date.now() / 1000;
  if (![String(world.app.id), world.app.clientId].includes(String(claims.iss))) {
    throw new Refusal(401, 'Integration not found');
  }
  if (!(claims.iat <= now + 1)) throw new Refusal(401, "'Issued at' claim ('iat') must be in the past");
  if (!(claims.exp > now)) throw new Refusal(401, "'Expiration time' claim ('exp') must be in the future");
  if (claims.exp > now + 601) throw new Refusal(401, "'Expiration time' claim ('exp') is too far in the future");
}

/** The App itself, the holder of a token, or nobody. */
export function authenticate(world: World, authorization: string | undefined): 'app' | Token | null {
  if (!authorization) return null;
  const [scheme = '', credential = ''] = authorization.split(' ');
  const secret = /^basic$/i.test(scheme) ? Buffer.from(credential, 'base64').toString().split(':')[1] : credential;
  if (/^bearer$/i.test(scheme) && /^eyJ[\w-]+\.[\w-]+\.[\w-]+$/.test(credential)) {
    checkJwt(world, credential);
    return 'app';
  }
  const token = world.tokens.get(secret ?? '');
  if (!token || token.expiresAt <= Date.now()) throw new Refusal(401, 'Bad credentials');
  return token;
}

export function reaches(token: Token, repo: Repo) {
  if (!token.installation) return roleOf(repo, token.user) !== 'none';
  return repo.installation === token.installation && (token.repositoryIds?.includes(repo.id) ?? true);
}

function permissionsOn(token: Token | null, repo: Repo): Permissions {
  const everything = (level: string) =>
    Object.fromEntries(
      ['actions', 'checks', 'contents', 'issues', 'metadata', 'pull_requests', 'statuses'].map((name) => [name, level]),
    );
  const publicly = repo.private ? {} : everything('read');
  if (!token || !reaches(token, repo)) return publicly;
  if (token.installation) return { ...publicly, ...token.permissions };
  // Anyone who can read a repository can file issues there, and only Apps write checks.
  return { ...everything(roleOf(repo, token.user)), issues: 'write', checks: 'read' };
}

/** `need` is a permission and a level, such as `issues:write`. */
export function authorize(token: Token | null, repo: Repo, need: string) {
  const [name, level] = need.split(':') as [string, string];
  const held = permissionsOn(token, repo);
  if (!held.metadata) throw new Refusal(404, 'Not Found');
  if (covers(held[name], level)) return;
  if (!token) throw new Refusal(401, 'Requires authentication');
  throw new Refusal(403, `Resource not accessible by ${token.installation ? 'integration' : 'personal access token'}`, {
    headers: { 'x-accepted-github-permissions': `${name}=${level}` },
  });
}
