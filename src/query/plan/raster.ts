import type { Coverage } from '../../api/answers.js';
import type { Scene } from '../../catalog/scenes/scene.js';
import type { Formula, Reduction } from '../language/condition.js';

/** One scan of a reduction, with a scene for each layer that it names. */
export interface ScanScenes {
  time: number;
  scenes: readonly Scene[];
}

export interface ReducedScans {
  kind: 'reduction';
  call: Reduction;
  /** Oldest first. */
  scans: readonly ScanScenes[];
  /** Stands for the call and all of those scenes. */
  digest: string;
  coverage: Coverage;
}

/** A scene that has no tiles, but says how its values are made. Plain data, so that it can be sent to a thread. */
export interface ComputedScene extends Scene {
  computed: ReducedScans | Formula;
}

export function computedOf(scene: Scene): ComputedScene['computed'] | undefined {
  return (scene as Partial<ComputedScene>).computed;
}
