import { priorityOfLabels } from '../../intake/priority.ts';

const PLAN_LABEL = 'swell';
export const AUTO_LABEL = 'swell:auto';

// GitHub's labels are the same in any letter case.
export function isAutoLabel(label: string): boolean {
  return label.toLowerCase() === AUTO_LABEL;
}

export function isTriggerLabel(label: string): boolean {
  return label.toLowerCase() === PLAN_LABEL || isAutoLabel(label);
}

export function isPriorityLabel(label: string): boolean {
  return priorityOfLabels([label]) !== null;
}
