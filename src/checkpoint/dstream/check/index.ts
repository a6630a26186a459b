import type { Check } from '../../findings/check.ts';
import type { Subject } from '../read/subject.ts';
import { hidesNoOldAddress, namesNoOtherCluster } from './addresses.ts';
import { classesLoad, versionsFit } from './build.ts';
import { holdsNothingOfTheDriver, knowsTheNameservice } from './captured.ts';
import { catchUp } from './catch-up.ts';
import { statePartsAreWhole } from './content.ts';
import { generationsAreReadable, holdsAGeneration, holdsNoStrays } from './files.ts';
import { inputFilesAreThere, remembersFilesAsListed } from './inputs.ts';
import { kafkaFieldsAgree } from './kafka.ts';
import { kinesisHoldsTheRest } from './kinesis.ts';
import { receiversAreLogged } from './log-settings.ts';
import { blockLogIsComplete, blockLogIsReadable, blocksReachABatch, dataLogsHoldTheBlocks } from './logs.ts';
import { liesWhereItSays } from './moved.ts';
import { settingsAreCurrent } from './settings.ts';
import { stateCanBeRebuilt, stateIsInReach, stateIsThere } from './state.ts';

/** Whether Spark finds the state and the blocks that the loaded generation needs. */
const DAMAGE_CHECKS = [
  stateIsInReach,
  stateIsThere,
  stateCanBeRebuilt,
  statePartsAreWhole,
  blockLogIsReadable,
  blockLogIsComplete,
  blocksReachABatch,
  dataLogsHoldTheBlocks,
  receiversAreLogged,
];

export const DSTREAM_CHECKS: readonly Check<Subject>[] = [
  holdsAGeneration,
  generationsAreReadable(DAMAGE_CHECKS),
  holdsNoStrays,
  ...DAMAGE_CHECKS,
  liesWhereItSays,
  namesNoOtherCluster,
  hidesNoOldAddress,
  holdsNothingOfTheDriver,
  classesLoad,
  versionsFit,
  knowsTheNameservice,
  inputFilesAreThere,
  remembersFilesAsListed,
  kafkaFieldsAgree,
  kinesisHoldsTheRest,
  settingsAreCurrent,
  catchUp,
];
