export function usd(amount) {
  if (amount > 0 && amount < 0.005) return '<$0.01';
  return amount.toLocaleString('en-US', { style: 'currency', currency: 'USD' });
}

export function count(number, noun) {
  return `${number.toLocaleString('en-US')} ${noun}${number === 1 ? '' : 's'}`;
}

export function compact(number) {
  return number.toLocaleString('en-US', { notation: 'compact' });
}

export function duration(ms) {
  const seconds = Math.max(0, Math.round(ms / 1000));
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m ${seconds % 60}s`;
  if (seconds < 86_400) return `${Math.floor(seconds / 3600)}h ${Math.floor(seconds / 60) % 60}m`;
  return `${Math.floor(seconds / 86_400)}d ${Math.floor(seconds / 3600) % 24}h`;
}

export function ago(time) {
  const passed = Date.now() - time;
  return passed < 60_000 ? 'just now' : `${duration(passed).split(' ')[0]} ago`;
}

export function clock(time) {
  return new Date(time).toLocaleTimeString(undefined, { hourCycle: 'h23', timeStyle: 'medium' });
}

export function dayAndClock(time) {
  return `${new Date(time).toLocaleDateString(undefined, { month: 'short', day: 'numeric' })}, ${clock(time)}`;
}

export function issuePath(id) {
  return `#/issues/${encodeURIComponent(id)}`;
}
