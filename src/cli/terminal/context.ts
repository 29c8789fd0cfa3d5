import type { Command } from 'commander';
import type { OpenMode, StoredArchive } from '../../archive/archive.js';
import type { Settings } from '../../config/settings.js';

/** From the command's flags, the environment and the config file. */
export async function settingsOf(command: Command, defaultPort?: number): Promise<Settings> {
  const { loadSettings } = await import('../../config/settings.js');
  return loadSettings(command.optsWithGlobals(), process.env, defaultPort);
}

/** Opens the catalog and the store, and closes them after the work. With `read`, no data folder is made. */
export async function withArchive<T>(
  settings: Settings,
  mode: OpenMode,
  work: (archive: StoredArchive) => Promise<T>,
): Promise<T> {
  const { closeArchive, openArchive } = await import('../../archive/archive.js');
  const archive = await openArchive(settings, mode);
  try {
    return await work(archive);
  } finally {
    await closeArchive(archive);
  }
}
