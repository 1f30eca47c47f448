const KB = 1024;
const MB = 1024 * KB;

export const LIMITS = {
  webhookBytes: 25 * MB,
  configBytes: 64 * KB,
  planBytes: 2 * MB,
  planTasks: 200,
  plannedTasks: 10,
  solutions: 3,
  questions: 3,
  contextFiles: 50,
  patchFiles: 500,
  patchBytes: 5 * MB,
  outputBytes: MB,
  logExcerptChars: 4000,
  findingsChars: 500,
  answerChars: 12_000,
  caveats: 10,
  discoveryChars: 300,
  discoveries: 40,
  revisions: 5,
  imageBytes: 5 * MB,
} as const;
