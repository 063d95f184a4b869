from amaranth.sim import Simulator

from memrecode.boards.gateware.checker import Checker
from memrecode.boards.link.registers import COUNTER_WORDS, COUNTERS, value_of, words_of
from memrecode.model.tester.generators import prbs


def test_counters_have_64_bits(parameters):
    """No simulation runs long enough to get there, so they are set just below a carry."""
    checker, start = Checker(parameters), 2**48 - 1
    bits = iter(prbs(5, 20)[0].tolist())

    async def frame(ctx, errors):
        for place in range(10):
            ctx.set(checker.i.p, {"data": next(bits) ^ (place >= 10 - errors), "last": place == 9})
            ctx.set(checker.i.valid, 1)
            ctx.set(checker.corrupted, 0b11)
            await ctx.tick()
        ctx.set(checker.i.valid, 0)
        ctx.set(checker.corrupted, 0)
        await ctx.tick().until(checker.counted)

    async def bench(ctx):
        ctx.set(checker.seed.p, 5)
        ctx.set(checker.seed.valid, 1)
        await ctx.tick()
        ctx.set(checker.seed.valid, 0)
        await frame(ctx, 0)
        for index, word in enumerate(words_of(start, COUNTER_WORDS) * len(COUNTERS)):
            ctx.set(checker.counters.data[index], word)
        await frame(ctx, 3)
        words = [ctx.get(row) for row in checker.counters.data]
        totals = [value_of(words[at : at + 4]) for at in range(0, len(words), 4)]
        assert [total - start for total in totals] == [1, 1, 3, 9, 20]

    simulator = Simulator(checker)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
