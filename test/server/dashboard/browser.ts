import { chromium } from 'playwright-core';
import { findProgram } from '../../support/needs.ts';

export const CHROMIUM = ['chromium', 'chromium-browser', 'google-chrome'].find(findProgram) ?? 'chromium';

export function launchChromium() {
  const args = ['--disable-background-networking', '--disable-gpu', '--disable-quic', '--no-proxy-server'];
  return chromium.launch({ executablePath: findProgram(CHROMIUM), args });
}
