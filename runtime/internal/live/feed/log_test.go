package feed

import "testing"

func FuzzLog(f *testing.F) {
	f.Add(`,["public.v_post",true,["1",null,"1"]],["~public.v_post",false,null],["",false,["fault"]]`)
	f.Add(`,["public.v_post",false,["1"]],["=",false,[],"0123456789ab",[[7,"a"],[null,true]]],["public.v_post",false,null]`)
	f.Fuzz(func(t *testing.T, log string) {
		var once, twice poll
		once.read([]string{log}, nil)
		twice.read([]string{log, log}, nil)
		if len(twice.changes) != len(once.changes) || twice.everything != once.everything {
			t.Errorf("once %+v, twice %+v", once, twice)
		}
		for _, c := range once.changes {
			if c.Target == "" || c.Target[0] == '~' {
				t.Errorf("%+v is no change to a target", c)
			}
		}
	})
}
