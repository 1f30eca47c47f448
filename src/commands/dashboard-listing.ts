import type { Issue } from '../../schemas/issue.ts';
import { fateOf, listingStanding, remedyOf, shownListing, sizeText } from '../render/workflow-report.ts';

/** What `clean` or `discover` found. */
export interface ListingTable {
  standing: string;
  head: string[];
  rows: string[][];
}

export function listingOf(issue: Issue): ListingTable | null {
  const listing = shownListing(issue);
  if (!listing) return null;
  const standing = listingStanding(issue, listing);
  if (listing.kind === 'clean') {
    const rows = listing.items.map((item) => {
      return [item.category, item.path, remedyOf(item), item.reason, sizeText(item.bytes), item.risk];
    });
    return { standing, head: ['Category', 'Path', 'Action', 'Reason', 'Size', 'Risk'], rows };
  }
  const rows = listing.findings.map((finding) => {
    const { number, severity, title, path, line } = finding;
    return [String(number), severity, title, `${path}:${line}`, fateOf(finding)];
  });
  return { standing, head: ['No.', 'Severity', 'Finding', 'Where', 'Status'], rows };
}
