/** User and system time, of all threads and of the main one. */
export interface Cpu {
  allUs: number;
  mainUs: number;
}

/** What this process has used since it started. */
export function readCpu(): Cpu {
  const sum = ({ user, system }: NodeJS.CpuUsage): number => user + system;
  const mainUs = sum(Reflect.get(process, 'threadCpuUsage')());
  return { allUs: sum(process.cpuUsage()), mainUs };
}

export function subtractCpu(from: Cpu, amount: Cpu): Cpu {
  return { allUs: from.allUs - amount.allUs, mainUs: from.mainUs - amount.mainUs };
}
