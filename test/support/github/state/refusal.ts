/** An answer other than success, in GitHub's words. */
export class Refusal extends Error {
  status: number;
  errors?: object[];
  headers: Record<string, string>;

  constructor(status: number, message: string, extra: { errors?: object[]; headers?: Record<string, string> } = {}) {
    super(message);
    this.status = status;
    this.errors = extra.errors;
    this.headers = extra.headers ?? {};
  }
}

export function found<T>(value: T | null | undefined, message = 'Not Found'): T {
  if (value === null || value === undefined) throw new Refusal(404, message);
  return value;
}

export function invalid(resource: string, detail: { field?: string; code?: string; message?: string }) {
  return new Refusal(422, 'Validation Failed', { errors: [{ resource, code: 'custom', ...detail }] });
}

export function limitLength(resource: string, field: string, text: string | null | undefined, maximum: number) {
  if (text && text.length > maximum && [...text].length > maximum) {
    throw invalid(resource, { field, message: `${field} is too long (maximum is ${maximum} characters)` });
  }
}
