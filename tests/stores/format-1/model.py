import parallel_gwo as pgwo

problem = pgwo.Problem(lambda x: 1 // 0, [(0, 1)])
