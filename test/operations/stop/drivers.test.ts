import { expect, test } from 'vitest';
import { asDriver } from '../../../src/operations/stop/drivers.ts';
import { EXECUTOR, SUBMIT, YARN_CLIENT_MASTER, YARN_DRIVER } from './fixtures.ts';

const namesOf = (command: string, parent = 'bash') =>
  asDriver({ pid: 2, startTime: '1', args: `java ${command}`.split(' '), parentArgs: parent.split(' ') })?.names;

test.each([
  [`-cp /jars/* -Xmx1g ${SUBMIT} --master local[2] /jobs/count.py --name x`, ['count.py', '/jobs/count.py']],
  [`${SUBMIT} --verbose --name=nightly --class com.acme.Job app.jar`, ['nightly', 'com.acme.Job', 'Job', 'app.jar']],
  [`--add-opens java.base/x=ALL ${SUBMIT} -c spark.app.name=a=b job.py --deploy-mode cluster`, ['a=b', 'job.py']],
  ['org.apache.spark.deploy.worker.DriverWrapper spark://Worker@w:1 app.jar a.Job x', ['a.Job', 'Job', 'app.jar']],
  [`${YARN_DRIVER} --class org.apache.spark.deploy.PythonRunner --primary-py-file job.py --arg x`, ['job.py']],
])('%s is a driver', (command, names) => {
  expect(namesOf(command)).toEqual(names);
});

test('a JVM that Python started goes by that script', () => {
  expect(namesOf(`${SUBMIT} --conf spark.master=local pyspark-shell`, 'python3 -u job.py')).toEqual(['job.py']);
});

test.each([
  `${SUBMIT} --master yarn --deploy-mode cluster job.py`,
  `${SUBMIT} --conf spark.submit.deployMode=cluster job.py`,
  `${SUBMIT} --master yarn-cluster job.py`,
  `${SUBMIT} --status driver-1`,
  `org.apache.spark.launcher.Main ${SUBMIT} job.py`,
  `-cp ${SUBMIT} com.acme.Editor job.py`,
  `-jar ${SUBMIT} job.py`,
  `${EXECUTOR} --app-id job.py`,
  `${YARN_CLIENT_MASTER} --arg host:1`,
  '',
])('"%s" is no driver', (command) => {
  expect(namesOf(command)).toBeUndefined();
});
