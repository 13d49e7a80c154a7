import type { SiteKey } from '../core/raw';
import type { Finding } from '../records/finding';
import { placeKey, TOP_LEVEL, type Place } from '../records/run';
import { finalVerdict } from '../verdicts/verdict';
import type { Damage, GuardedPlan } from './guarded-plan';

export interface Judgement {
  findings: Finding[];
  /** The whole message of each failure; empty where nothing fails. */
  failures: string[];
}

export interface PlaceJudgement extends Judgement {
  place: Place;
  /** Those of the failures that are no finding's message. */
  errors?: string[];
}

export interface FileJudgement {
  /** A place that has none is clean. */
  judgements: PlaceJudgement[];
  /** Faults of no place, or of files that this process has already reported. Each names its file, and fails the run. */
  runFailures: string[];
  /** A finalizer's misuse has no block to tell whose it is, so it fell on whichever place was running. */
  hasUnplacedMisuse: boolean;
  /** Where the supervisor was not there to ask: the damage whose write is still to be found. */
  toPinpoint: Damage[];
}

interface Crash extends PlaceJudgement {
  /** Names the place in a second run of the file, even if its titles change. */
  placeId: string;
}

/** A test that has passed its first run, with what its further runs must know of that. */
export interface TestToRepeat {
  place: Place;
  placeId: string;
  /** How many attempts it took, where tests are retried. */
  attempts: number;
  judgesLeaks: boolean;
  /** Of all that the first run found, which further runs do not report again. */
  fingerprints: string[];
  /** The sites of which it still had something alive when the file ended. */
  keptSites: SiteKey[];
}

/** What the further runs of one test have shown. */
export interface Repeated extends Judgement {
  placeId: string;
  runs: number;
  /** Why they ended before they had told whether anything grows, as a part of a sentence. */
  stop?: string;
}

/** How one run of a file is to go, by what its earlier runs have shown. */
export interface RunPlan {
  /** These places do not run again. */
  skip: Crash[];
  /** Nothing runs after the last of them. */
  giveUp: boolean;
  /** Runs finalizers as each place ends, to learn whose finalizer is at fault. */
  settleEach: boolean;
  /** Makes it a run for these tests' further runs. The others run once, and nothing else of it is judged. */
  repeat?: TestToRepeat[];
  /** Makes it a guarded run, of which nothing is judged either. */
  guarded?: GuardedPlan;
}

export const FIRST_RUN: RunPlan = { skip: [], giveUp: false, settleEach: false };

/** A test or a suite: whatever object the test runner has for it. */
type Scope = object;

interface Declared {
  id: string;
  /** Its test or suite, then each one around that. */
  scopes: Scope[];
  expectsFailure: boolean;
}

interface Node {
  /** Its number among its parent's children, after that of each ancestor. */
  route: string;
  titles: string[];
  scopes: Scope[];
  path: string | undefined;
  children: number;
  places: Partial<Record<Place['kind'], Place>>;
}

/**
 * The places of a session. A host adds the children of a suite in the order of their declaration, so a shuffled run
 * gives the same ids. So does one that leaves out a test, and with it the subtests that it would have made.
 */
export class Places {
  readonly #declared = new Map<Place, Declared>();
  readonly #nodes = new Map<Scope, Node>();
  #files = 0;
  readonly #occurrences = new Map<string, number>();
  readonly #leaksAllowed = new Set<Scope>();

  constructor(private readonly plan: RunPlan) {}

  /** A file is the suite around its tests. Only one that is not the session's own has a `path`. */
  addFile(file: Scope, path?: string): void {
    const node = { route: String(this.#files++), titles: [], scopes: [file], path, children: 0, places: {} };
    const topLevel = path === undefined ? TOP_LEVEL : { ...TOP_LEVEL, path };
    const id = path === undefined ? TOP_LEVEL.kind : `${TOP_LEVEL.kind} ${node.route}`;
    this.#nodes.set(file, node);
    this.#declare(node, topLevel, id);
    this.#add(node, ['beforeAll', 'afterAll']);
  }

  addSuite(suite: Scope, title: string, parent: Scope): void {
    this.#add(this.#addChild(suite, title, parent), ['beforeAll', 'afterAll']);
  }

  /**
   * Its parent may be a test. The findings of a test that expects to fail are its purpose: they are `expected`, and no
   * baseline has them.
   */
  addTest(test: Scope, title: string, parent: Scope, expectsFailure = false): void {
    this.#add(this.#addChild(test, title, parent), ['test'], expectsFailure);
  }

  has(scope: Scope): boolean {
    return this.#nodes.has(scope);
  }

  of(scope: Scope, kind: Place['kind']): Place {
    return this.#nodes.get(scope)?.places[kind] ?? TOP_LEVEL;
  }

  hasSubtests(test: Place): boolean {
    return (this.#nodeOf(test)?.children ?? 0) > 0;
  }

  isWithin(inner: Place, outer: Place): boolean {
    return this.#scopesOf(inner).includes(this.scopeOf(outer) as Scope);
  }

  scopeOf(place: Place): Scope | undefined {
    return this.#scopesOf(place)[0];
  }

  idOf(place: Place): string {
    return this.#declared.get(place)?.id ?? TOP_LEVEL.kind;
  }

  expectsFailure(place: Place): boolean {
    return this.#declared.get(place)?.expectsFailure ?? false;
  }

  allowLeaks(scope: Scope): void {
    this.#leaksAllowed.add(scope);
  }

  /** Ask when the file ends: until then a later hook may call `allowLeaks`. */
  allowsLeaks(place: Place): boolean {
    return this.#scopesOf(place).some((scope) => this.#leaksAllowed.has(scope));
  }

  hasCrashed(place: Place): boolean {
    return this.plan.skip.some(({ placeId }) => placeId === this.idOf(place));
  }

  /** A host must not run a place that has crashed, nor a test whose `beforeAll` has, nor one that the plan leaves out. */
  isSkipped(place: Place): boolean {
    const { guarded } = this.plan;
    const leadsTo = (wanted: string): boolean => `${wanted}.`.startsWith(`${this.idOf(place)}.`);
    if (place.kind === 'test' && guarded?.skipsOthers && !guarded.placeIds.some(leadsTo)) return true;
    const suites = place.kind === 'test' ? this.#scopesOf(place).slice(1) : [];
    return this.hasCrashed(place) || suites.some((suite) => this.hasCrashed(this.of(suite, 'beforeAll')));
  }

  /** Whether the host must skip all that has not run by the time that it skips this place. */
  givesUpAt(place: Place): boolean {
    return this.plan.giveUp && this.plan.skip.at(-1)?.placeId === this.idOf(place);
  }

  /** What fails the file where that has cost it some tests. */
  describeGivingUp(testsLeft: number): string {
    return `This file crashed ${this.plan.skip.length} times, so ${testsLeft} of its tests did not run.`;
  }

  /** The crashes of earlier runs, each at its place in this one. */
  judgeCrashes(): PlaceJudgement[] {
    return this.plan.skip.map((crash) => {
      const place = [...this.#declared].find(([, { id }]) => id === crash.placeId)?.[0] ?? crash.place;
      const isExpected = this.expectsFailure(place);
      return { ...crash, place, findings: crash.findings.map((finding) => finalVerdict(finding, { isExpected })) };
    });
  }

  #scopesOf(place: Place): Scope[] {
    return this.#declared.get(place)?.scopes ?? [];
  }

  #nodeOf(place: Place): Node | undefined {
    return this.#nodes.get(this.scopeOf(place) as Scope);
  }

  #addChild(scope: Scope, title: string, parent: Scope): Node {
    const outer = this.#nodes.get(parent) as Node;
    const [route, titles] = [`${outer.route}.${outer.children++}`, [...outer.titles, title]];
    const node = { route, titles, scopes: [scope, ...outer.scopes], path: outer.path, children: 0, places: {} };
    this.#nodes.set(scope, node);
    return node;
  }

  #add(node: Node, kinds: Place['kind'][], expectsFailure = false): void {
    for (const kind of kinds) {
      const place = { kind, titles: node.titles, occurrence: 0, ...(node.path !== undefined && { path: node.path }) };
      const key = placeKey(place);
      place.occurrence = this.#occurrences.get(key) ?? 0;
      this.#occurrences.set(key, place.occurrence + 1);
      this.#declare(node, place, `${kind} ${node.route}`, expectsFailure);
    }
  }

  #declare(node: Node, place: Place, id: string, expectsFailure = false): void {
    node.places[place.kind] = place;
    this.#declared.set(place, { id, scopes: node.scopes, expectsFailure });
  }
}
