export interface Finding {
  name: string;
  /** A warning limits what Swell can do. A failure keeps it from working. */
  status: 'ok' | 'warning' | 'failed';
  /** What was seen, and unless it is `ok`, how to mend it. */
  message: string;
}

/** A check may also throw, which is a failure with that message. */
export type Outcome = Omit<Finding, 'name'>;

export type Check = [name: string, check: () => Outcome | Promise<Outcome>];

export const ok = (message: string): Outcome => ({ status: 'ok', message });
export const warning = (message: string): Outcome => ({ status: 'warning', message });
export const failed = (message: string): Outcome => ({ status: 'failed', message });
